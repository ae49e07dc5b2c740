package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version returns what "go build" has noted: a tag, or else the commit with its date.
func version() string {
	name := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s, %s, %s/%s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
