package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app/config"
)

// settingsFile is read from a data folder that has it, unless --settings names another.
const settingsFile = "kith.env"

// withSettings lets every command take its settings from a file. The environment comes first.
func withSettings(root *cobra.Command) {
	named := root.PersistentFlags().String("settings", "",
		"a file of KITH_NAME=value lines (default "+settingsFile+" in the data folder, if it is there)")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		path := *named
		if data := cmd.Flags().Lookup("data"); path == "" && data != nil {
			path = filepath.Join(data.Value.String(), settingsFile)
			if _, err := os.Stat(path); err != nil {
				return nil //nolint:nilerr // the command says what is wrong with its folder
			}
		}
		if path == "" {
			return nil
		}
		return loadSettings(path)
	}
}

func loadSettings(path string) error {
	settings, err := config.ReadFile(path)
	if err != nil {
		return fmt.Errorf("read the settings: %w", err)
	}
	others := append(config.Names[upSettings]("KITH_"), "KITH_URL", "KITH_API_KEY", "KITH_ORG")
	for _, setting := range slices.Backward(settings) { // the last line for a name counts
		name, value, _ := strings.Cut(setting, "=")
		if strings.HasPrefix(strings.ToUpper(name), "KITH") && !config.Knows(name) && !slices.Contains(others, name) {
			fmt.Fprintf(os.Stderr, "Warning: %s has %s, which is none of Kith's settings.\n", path, name)
		}
		if _, set := os.LookupEnv(name); set {
			continue
		}
		if err := os.Setenv(name, value); err != nil {
			return fmt.Errorf("set %s: %w", name, err)
		}
	}
	return nil
}
