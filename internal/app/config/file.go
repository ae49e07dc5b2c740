package config

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/caarlos0/env/v11"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/kith-crm/kith/internal/selfservice/oidc"
)

// maxFile is the largest file of settings.
const maxFile = 1 << 20

var settingName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// ReadFile returns the settings in a file as a list of NAME=value. A value is taken as it stands, so that a password
// may hold $ or #. Quotes around it are dropped, and let it span lines.
func ReadFile(path string) ([]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// Editors on Windows add a byte order mark, or save UTF-16.
	content, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxFile+1))
	switch {
	case err != nil:
		return nil, err
	case len(content) > maxFile:
		return nil, fmt.Errorf("%s is larger than 1 MB, which no file of settings is", path)
	case !utf8.Valid(content), bytes.ContainsRune(content, 0):
		return nil, fmt.Errorf("%s is not text in UTF-8: save it so", path)
	}
	settings, err := parseLines(strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(content)),
		"\n"))
	if err != nil {
		return nil, fmt.Errorf("%s, %w", path, err)
	}
	return settings, nil
}

// parseLines quotes no line in its errors, because it may hold a secret.
func parseLines(lines []string) (settings []string, err error) {
	for i := 0; i < len(lines); i++ {
		line := strings.TrimSpace(lines[i])
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		name, value, found := strings.Cut(strings.TrimPrefix(line, "export "), "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if !found || !settingName.MatchString(name) {
			return nil, fmt.Errorf("line %d: write NAME=value, or begin a comment with #", i+1)
		}
		if strings.HasPrefix(value, `"`) || strings.HasPrefix(value, "'") {
			first, quote := i, value[:1]
			for value = value[1:]; !strings.HasSuffix(value, quote); value += "\n" + strings.TrimSpace(lines[i]) {
				if i++; i == len(lines) {
					return nil, fmt.Errorf("line %d: the value of %s must end with its quote", first+1, name)
				}
			}
			value = strings.TrimSuffix(value, quote)
		}
		settings = append(settings, name+"="+value)
	}
	return settings, nil
}

var providerNumber = regexp.MustCompile(`^KITH_OIDC_\d+_`)

// Names returns the variables that fill a struct of settings.
func Names[T any](prefix string) (names []string) {
	fields, _ := env.GetFieldParamsWithOptions(new(T), env.Options{Prefix: prefix, Environment: map[string]string{}})
	for _, field := range fields {
		names = append(names, field.Key)
	}
	return names
}

// Knows reports whether a variable is part of Config.
func Knows(name string) bool {
	if prefix := providerNumber.FindString(name); prefix != "" {
		return slices.Contains(Names[oidc.Config](prefix), name)
	}
	return slices.Contains(Names[Config]("KITH_"), name)
}
