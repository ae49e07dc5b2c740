package postgres

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Each function and view has one file with its current text. definitions/README.md has the rules.
//
//go:embed definitions/*/*.sql
var definitionFiles embed.FS

// Materialised views come first. They take long to build, and a view that has been replaced stays
// locked until the commit.
var definitionFolders = []string{"materialized_views", "functions", "views"}

// A definition is the file of one function, procedure or view.
type definition struct {
	name, sql string
}

func (d definition) checksum() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(d.sql))) }

// readDefinitions returns the definitions in the order in which they can be applied.
func readDefinitions() ([]definition, error) {
	var definitions []definition
	for _, folder := range definitionFolders {
		files, err := fs.Glob(definitionFiles, path.Join("definitions", folder, "*.sql"))
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			content, err := definitionFiles.ReadFile(file)
			if err != nil {
				return nil, err
			}
			definitions = append(definitions, definition{
				name: strings.TrimSuffix(path.Base(file), ".sql"),
				sql:  strings.ReplaceAll(string(content), "\r\n", "\n"), // Git may have converted the line ends
			})
		}
	}
	return inDependencyOrder(definitions), nil
}

var (
	sqlComment = regexp.MustCompile(`--.*`)
	// These match where SQL can call a function, and where it can read a view.
	functionUse = regexp.MustCompile(`(\w+)\s*\(`)
	viewUse     = regexp.MustCompile(`(?i)(?:\bFROM\s|\bJOIN\s|,)[\s(]*(?:public\.)?(\w+)`)
)

// uses returns the names that may be those of functions and views that d depends on.
func (d definition) uses() []string {
	code := sqlComment.ReplaceAllString(d.sql, "")
	var names []string
	for _, use := range []*regexp.Regexp{functionUse, viewUse} {
		for _, match := range use.FindAllStringSubmatch(code, -1) {
			names = append(names, match[1])
		}
	}
	return names
}

// inDependencyOrder puts each definition after those that it uses, and otherwise keeps the order. Functions may
// call each other in a circle: PostgreSQL resolves the names in a PL/pgSQL body only when it runs.
func inDependencyOrder(definitions []definition) []definition {
	waiting := map[string]definition{}
	for _, d := range definitions {
		waiting[d.name] = d
	}
	var ordered []definition
	var place func(name string)
	place = func(name string) {
		d, isWaiting := waiting[name]
		if !isWaiting {
			return
		}
		delete(waiting, name)
		for _, used := range d.uses() {
			place(used)
		}
		ordered = append(ordered, d)
	}
	for _, d := range definitions {
		place(d.name)
	}
	return ordered
}

// installedChecksum is the checksum of what PostgreSQL holds under the name $1, or null if it holds nothing.
const installedChecksum = `(
	SELECT encode(sha256(convert_to(string_agg(source, '' ORDER BY source), 'UTF8')), 'hex') FROM (
		SELECT pg_get_functiondef(oid) FROM pg_proc
		WHERE pronamespace = 'public'::regnamespace AND proname = $1::text
		UNION ALL
		SELECT concat(reloptions, pg_get_viewdef(oid)) FROM pg_class
		WHERE relnamespace = 'public'::regnamespace AND relname = $1::text AND relkind IN ('v', 'm')
	) objects (source))`

// isInstalled reports whether the object is still as this text made it.
func (d definition) isInstalled(ctx context.Context, tx pgx.Tx) (bool, error) {
	const query = `SELECT EXISTS (
		SELECT FROM schema_definitions WHERE name = $1 AND checksum = $2 AND installed = ` + installedChecksum + `)`
	var installed bool
	err := tx.QueryRow(ctx, query, d.name, d.checksum()).Scan(&installed)
	return installed, err
}

// install runs the file, and records that it is the current text of its object.
func (d definition) install(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, d.sql); err != nil {
		return err
	}
	const record = `
		WITH replaced AS (UPDATE schema_definitions SET installed = NULL WHERE name = $1 AND checksum <> $2)
		INSERT INTO schema_definitions (name, checksum, installed) VALUES ($1, $2, ` + installedChecksum + `)
		ON CONFLICT (name, checksum) DO UPDATE SET installed = excluded.installed, applied_at = now()`
	if _, err := tx.Exec(ctx, record, d.name, d.checksum()); err != nil {
		return fmt.Errorf("record the checksum: %w", err)
	}
	return nil
}

// A beginner is a connection, or a transaction in which another can be nested.
type beginner interface {
	Begin(context.Context) (pgx.Tx, error)
}

// applyDefinitions installs, in one transaction, the definitions that are not installed, and returns their number.
func applyDefinitions(ctx context.Context, conn beginner) (int, error) {
	definitions, err := readDefinitions()
	if err != nil {
		return 0, err
	}
	applied := 0
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		// Each is checked at its turn, because an earlier file may have dropped it with CASCADE.
		for _, d := range definitions {
			installed, err := d.isInstalled(ctx, tx)
			if err != nil {
				return fmt.Errorf("look up %s: %w", d.name, err)
			}
			if installed {
				continue
			}
			if err := d.install(ctx, tx); err != nil {
				return fmt.Errorf("apply %s.sql: %w", d.name, err)
			}
			applied++
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return applied, nil
}

// definitionsWereApplied reports whether each definition has been applied at some time. A later text may
// have replaced it since.
func definitionsWereApplied(ctx context.Context, conn *pgx.Conn) (bool, error) {
	definitions, err := readDefinitions()
	if err != nil {
		return false, err
	}
	checksums := make([]string, len(definitions))
	for i, d := range definitions {
		checksums[i] = d.checksum()
	}
	const query = "SELECT array(SELECT checksum FROM schema_definitions) @> $1"
	var applied bool
	err = conn.QueryRow(ctx, query, checksums).Scan(&applied)
	return applied, translate(err)
}
