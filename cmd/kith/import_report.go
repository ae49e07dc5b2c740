package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/kith-crm/kith/api/admin"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// How many notes a result has. The API has them all.
const (
	notesInJSON = 5000
	notesInText = 30
)

// importResult is what --json prints.
type importResult struct {
	ID     string          `json:"id"`
	Status importer.Status `json:"status"`
	DryRun bool            `json:"dry_run"`
	importer.Counts
	Problem         *importer.Problem   `json:"problem,omitempty"`
	Layout          *clientlist.Layout  `json:"layout,omitempty"`
	UnmappedColumns []string            `json:"unmapped_columns"`
	Preview         []clientlist.Values `json:"preview,omitempty"`
	Notes           []importer.Note     `json:"notes"`
	MoreNotes       bool                `json:"more_notes"`
}

// printResult prints the result, and fails if the import did not run to its end.
func (r *importRun) printResult(ctx context.Context) error {
	a := r.state.Data.Attributes
	result := importResult{
		ID: r.state.Data.ID, Status: a.Status, DryRun: r.dryRun, Counts: a.Committed, Problem: a.Problem,
		Layout: a.Layout, UnmappedColumns: a.UnmappedColumns, Preview: a.Preview, Notes: []importer.Note{},
	}
	if r.dryRun {
		result.Counts = a.Planned
	}
	var failure error
	switch {
	case a.Problem != nil && optionFlags[a.Problem.Option] != "":
		failure = fmt.Errorf("%s\nRun it again with %s", printable(a.Problem.Message), optionFlags[a.Problem.Option])
	case a.Problem != nil:
		failure = errors.New(printable(a.Problem.Message))
	case a.Status != importer.Ready && a.Status != importer.Completed:
		failure = fmt.Errorf("the import is %s, after %d of %d rows", a.Status, a.Committed.Rows(), a.TotalRows)
	default:
		// The import is done, so each of these is worth having even if the other fails.
		failure = errors.Join(r.loadNotes(ctx, &result), r.saveFailedRows(ctx, result.Errors))
	}
	if r.asJSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return errors.Join(failure, encoder.Encode(result))
	}
	if a.Status == importer.Ready || a.Status == importer.Completed {
		r.print(result)
	}
	return failure
}

func (r *importRun) loadNotes(ctx context.Context, result *importResult) error {
	query := fmt.Sprintf("/report?limit=%d", notesInJSON)
	if !r.asJSON {
		query = fmt.Sprintf("/report?limit=%d", notesInText)
		// Many customers who exist must not crowd out what needs attention.
		if result.Skipped+result.Updated > notesInText/2 {
			query += "&outcome=created,duplicate,error"
		}
	}
	var report admin.ImportReport
	if err := r.client.call(ctx, http.MethodGet, r.path(query), nil, &report); err != nil {
		return err
	}
	result.Notes, result.MoreNotes = report.Notes, report.Next != 0
	return nil
}

func (r *importRun) saveFailedRows(ctx context.Context, rows int) error {
	if r.failedRowsTo == "" || rows == 0 {
		return nil
	}
	format := "csv"
	if strings.EqualFold(filepath.Ext(r.failedRowsTo), ".xlsx") {
		format = "xlsx"
	}
	content, err := r.client.send(ctx, http.MethodGet, r.path("/failed-rows?format="+format), "", nil)
	if err != nil {
		return err
	}
	defer content.Close()
	file, err := os.OpenFile(r.failedRowsTo, os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

func (r *importRun) print(result importResult) {
	say := func(format string, args ...any) { fmt.Println(printable(fmt.Sprintf(format, args...))) }
	if layout := result.Layout; layout != nil {
		if layout.Sheet != "" {
			say("Sheet %q of: %s", layout.Sheet, strings.Join(layout.Sheets, ", "))
		} else {
			say("Read as %s, separated by %q", layout.Encoding, layout.Separator)
		}
		for _, column := range layout.Columns {
			if column.Target != clientlist.Ignore {
				dateOrder := strings.ReplaceAll(string(column.DateOrder), "_", " ")
				say("  %-28s → %s", column.Name(), strings.TrimSpace(string(column.Target)+"  "+dateOrder))
			}
		}
		if len(result.UnmappedColumns) > 0 {
			say("Not imported: %s", strings.Join(result.UnmappedColumns, ", "))
		}
	}
	for _, note := range result.Notes {
		say("Line %d, %s: %s", note.Line, note.Outcome, strings.TrimPrefix(note.Column+": "+note.Message, ": "))
	}
	if result.MoreNotes {
		say("… and more; --json prints up to %d.", notesInJSON)
	}
	say("%d created, %d updated, %d skipped, %d duplicates, %d errors", result.Created, result.Updated, result.Skipped,
		result.Duplicates, result.Errors)
	if result.Errors > 0 && r.failedRowsTo == "" {
		say("--failed-rows FILE saves the rows with errors, to correct and import again.")
	}
	if r.dryRun {
		say("This was a dry run: nothing has changed.")
	}
}

// printable keeps a file's text from sending control codes to the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
