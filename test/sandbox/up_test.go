package sandbox_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheReadmesMonthPasses(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data := filepath.Join(dir, "sandbox")
	process := kithtest.Run(t, nil, "up", "--demo", "--sandbox", "--data", data, "--port", "0")
	process.AwaitOutput(t, "Kith is running", 1)

	readme, err := os.ReadFile(filepath.Join(kithtest.Root(), "README.md"))
	require.NoError(t, err)
	script := regexp.MustCompile("(?s)--demo --sandbox --data sandbox.*?```sh\n(.*?)```").FindSubmatch(readme)
	require.NotNil(t, script)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-euo", "pipefail", "-c", string(script[1]))
	shell.Dir = dir
	output, err := shell.CombinedOutput()
	require.NoError(t, err, string(output))
	t.Log(string(output))
	for _, expected := range []string{`"status":"ready"`, "Invoice from My Studio", "Rechnung von My Studio"} {
		assert.Contains(t, string(output), expected)
	}
	verify := kithtest.Run(t, nil, "verify", "--data", data)
	assert.Zero(t, verify.Wait(), verify.Output)

	access, err := stack.ReadAccess(data)
	require.NoError(t, err)
	created := kithtest.Run(t, nil, "org", "create", "--sandbox", "--data", data)
	require.Zero(t, created.Wait(), created.Output)
	second := gjson.Parse(created.Output.String())
	kithtest.Client{T: t, BaseURL: access.BaseURL, Token: second.Get("api_key").Str, OrgID: second.Get("org_id").Str}.
		Post(advance, JSON{"days": 1}).Is(202)
}
