package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// A cluster is PostgreSQL's folder, with the programs and the user that work on it.
type cluster struct {
	dir    string
	handle *os.File
	bin    string
	owner  *syscall.Credential // nil unless we are root, which PostgreSQL refuses
}

func openCluster(dir string) (*cluster, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	version, _ := os.ReadFile(filepath.Join(dir, "data", "PG_VERSION"))
	bin, err := findPrograms(strings.TrimSpace(string(version)))
	if err != nil {
		return nil, err
	}
	handle, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	c := &cluster{dir: dir, handle: handle, bin: bin}
	if os.Geteuid() != 0 {
		return c, nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		return nil, errors.New(`PostgreSQL does not run as root and there is no "postgres" user: ` +
			"create one, or run Kith as an ordinary user")
	}
	uid, _ := strconv.ParseUint(account.Uid, 10, 32)
	gid, _ := strconv.ParseUint(account.Gid, 10, 32)
	c.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return c, c.own(dir)
}

// findPrograms returns the folder of initdb and postgres: KITH_POSTGRES_BIN, else those of the version
// that wrote the data if they are installed, else the newest.
func findPrograms(version string) (string, error) {
	if dir := os.Getenv("KITH_POSTGRES_BIN"); dir != "" {
		if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil {
			return "", fmt.Errorf("KITH_POSTGRES_BIN must name the folder that holds initdb and postgres: %w", err)
		}
		return filepath.Abs(dir)
	}
	var candidates []string
	for _, pattern := range []string{
		"/usr/lib/postgresql/%s/bin", "/usr/pgsql-%s/bin", "/opt/homebrew/opt/postgresql@%s/bin",
		"/usr/local/opt/postgresql@%s/bin", "/home/linuxbrew/.linuxbrew/opt/postgresql@%s/bin",
	} {
		if version != "" {
			candidates = slices.Insert(candidates, 0, fmt.Sprintf(pattern, version))
		}
		installed, _ := filepath.Glob(fmt.Sprintf(pattern, "[1-9][0-9]"))
		slices.Reverse(installed)
		candidates = append(candidates, installed...)
	}
	if initdb, err := exec.LookPath("initdb"); err == nil {
		candidates = append(candidates, filepath.Dir(initdb))
	}
	for _, dir := range candidates {
		if _, err := os.Stat(filepath.Join(dir, "postgres")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New(
		`PostgreSQL is not installed: run "make deps", or put initdb and postgres (15 or later) on the PATH`)
}

func (c *cluster) own(path string) error {
	if c.owner == nil {
		return nil
	}
	return os.Chown(path, int(c.owner.Uid), int(c.owner.Gid))
}

// path names a file of the cluster for a child process. The postgres user often may not cross the
// folders above (/root, say), so on Linux it enters through the inherited handle instead.
func (c *cluster) path(name string) string {
	if c.owner != nil && runtime.GOOS == "linux" {
		return "/proc/self/fd/3/" + name
	}
	return filepath.Join(c.dir, name)
}

func (c *cluster) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(c.bin, program), args...)
	cmd.Dir = "/"
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC", "PATH=" + os.Getenv("PATH")}
	cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
	cmd.ExtraFiles = []*os.File{c.handle}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: c.owner}
	return cmd
}
