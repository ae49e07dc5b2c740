package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// commit is set by "make build".
var commit string

// version returns the commit, or else what "go build" or "go install" has noted.
func version() string {
	name := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s, %s, %s/%s", cmp.Or(commit, name), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
