package api_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// Every response that a test gets is also checked against the document; see kithtest.

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true")
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%.6000s", output)
	return string(output)
}

func saveDocument(t *testing.T, org *kithtest.Org) (dir string) {
	dir = t.TempDir()
	require.NoError(t,
		os.WriteFile(filepath.Join(dir, "openapi.json"), []byte(org.Get("/openapi.json").Is(200).Body), 0o600))
	return dir
}

func TestTheDocumentPassesRedoclysRecommendedRules(t *testing.T) {
	dir := saveDocument(t, kithtest.NewOrg(t))
	output := run(t, dir, filepath.Join(kithtest.Root(), "bin", "node_modules", ".bin", "redocly"), "lint",
		"--format=stylish", "openapi.json")
	assert.Contains(t, output, "is valid")
}

func TestAGeneratedClientRunsTheWalkThrough(t *testing.T) {
	org := kithtest.NewOrg(t)
	dir := saveDocument(t, org)
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "walkthrough"))))
	require.NoError(t, os.Mkdir(filepath.Join(dir, "kith"), 0o700))
	run(t, dir, filepath.Join(kithtest.Root(), "bin", "oapi-codegen"), "-config=codegen.yaml", "openapi.json")
	output := run(t, dir, "go", "run", "-trimpath", ".", org.BaseURL, org.OrgID, org.Token)
	for _, expected := range []string{
		"Phone number verified successfully", `"first_name": "Jane"`, "delete_customer_record",
	} {
		assert.Contains(t, output, expected)
	}
}
