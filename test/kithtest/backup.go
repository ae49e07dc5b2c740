package kithtest

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/stack"
)

// Command runs bin/kith with the installation's settings and some more, and returns it when it has ended.
func (k *Kith) Command(t testing.TB, settings []string, args ...string) *Process {
	t.Helper()
	p := Run(t, slices.Concat(k.Environment, settings), args...)
	p.Wait()
	return p
}

// Succeeds checks that the process ends with 0, and returns its output.
func (p *Process) Succeeds(t testing.TB) string {
	t.Helper()
	require.Zero(t, p.Wait(), p.Output)
	return p.Output.String()
}

// AsOwner returns the setting that reaches the installation's database as its owner.
func (k *Kith) AsOwner() string { return "KITH_DATABASE_URL=" + k.superuserURL }

// NewDatabase makes an empty database on the installation's server. It returns the setting that reaches it as its
// owner, who is no superuser.
func (k *Kith) NewDatabase(t testing.TB) string {
	t.Helper()
	name := Unique()
	k.Exec(t, "CREATE ROLE "+name+" LOGIN PASSWORD 'secret' IN ROLE kith_app")
	k.Exec(t, "CREATE DATABASE "+name+" OWNER "+name)
	server := stack.Address(int(k.SQL.Config().ConnConfig.Port))
	return fmt.Sprintf("KITH_DATABASE_URL=postgres://%[1]s:secret@%[2]s/%[1]s?sslmode=disable", name, server)
}

// Stop ends the API and the worker of this process, and closes its connections.
func (k *Kith) Stop() { k.stop() }

var databasePath = regexp.MustCompile(`/\w+\?`)

// Reopen is Install for an installation that was stopped, with some settings changed. Its clock stays.
func (k *Kith) Reopen(t testing.TB, settings ...string) {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", strings.TrimPrefix(k.URL, "http://"))
	require.NoError(t, err)
	k.listener, k.Environment = listener, slices.Concat(k.Environment, settings)
	for _, setting := range settings {
		if given, found := strings.CutPrefix(setting, "KITH_DATABASE_URL="); found {
			k.superuserURL = strings.Replace(k.superuserURL, databasePath.FindString(k.superuserURL),
				databasePath.FindString(given), 1)
		}
	}
	require.NoError(t, k.connect())
}
