package config_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/config"
)

func readText(t *testing.T, content string) ([]string, error) {
	path := filepath.Join(t.TempDir(), "kith.env")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return config.ReadFile(path)
}

func TestAFileOfSettingsReadsAlikeHoweverItIsSaved(t *testing.T) {
	const clean = "# Mail\nKITH_SMTP_URL=smtp://me:pa$$#word@mail.example.com\n\n" +
		"export KITH_SMTP_FROM = \"Zoë <zoe@example.com>\"\nKITH_KEY='one\ntwo'\nKITH_EMPTY=\n"
	wide := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide += string(binary.LittleEndian.AppendUint16(nil, unit))
	}
	for _, content := range []string{
		clean, "\ufeff" + clean, wide, strings.ReplaceAll(clean, "\n", " \r\n"), strings.TrimSpace(clean),
	} {
		settings, err := readText(t, content)
		require.NoError(t, err)
		assert.Equal(t, []string{
			"KITH_SMTP_URL=smtp://me:pa$$#word@mail.example.com", "KITH_SMTP_FROM=Zoë <zoe@example.com>",
			"KITH_KEY=one\ntwo", "KITH_EMPTY=",
		}, settings)
	}
}

func TestAFaultyFileOfSettingsNamesTheLineAndNoSecret(t *testing.T) {
	for content, cause := range map[string]string{
		"A=1\nsecret\n": "line 2: write NAME=value",
		"A=\"secret\n":  "line 1: the value of A must end",
		"A=\xe9":        "UTF-8",
	} {
		_, err := readText(t, content)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "secret")
	}
	assert.True(t, config.Knows("KITH_OIDC_1_CLIENT_ID") && config.Knows("KITH_SMTP_URL"))
	assert.False(t, config.Knows("KITH_SMPT_URL"))
}
