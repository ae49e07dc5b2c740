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

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/admin"
	"github.com/kith-crm/kith/internal/base/money"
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
	importer.Findings
	Missing   importer.Missing `json:"missing"`
	Notes     []importer.Note  `json:"notes"`
	MoreNotes bool             `json:"more_notes"`
}

// printResult prints the result, and fails if the import did not run to its end.
func (r *importRun) printResult(ctx context.Context) error {
	a := r.state.Data.Attributes
	result := importResult{
		ID: r.state.Data.ID, Status: a.Status, DryRun: r.dryRun, Counts: a.Committed, Problem: a.Problem,
		Layout: a.Layout, UnmappedColumns: a.UnmappedColumns, Preview: a.Preview, Notes: []importer.Note{},
		Findings: a.Findings, Missing: a.Missing,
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
	for _, file := range result.Files {
		printLine("%-32s %s, %d rows", file.Name, file.Layout.Kind, file.Layout.Rows)
	}
	printList("Not imported", result.IgnoredFiles)
	if layout := result.Layout; layout != nil {
		if layout.Sheet != "" {
			printLine("Sheet %q of: %s", layout.Sheet, strings.Join(layout.Sheets, ", "))
		} else {
			printLine("Read as %s, separated by %q", layout.Encoding, layout.Separator)
		}
		for _, column := range layout.Columns {
			if column.Target != clientlist.Ignore {
				dateOrder := strings.ReplaceAll(string(column.DateOrder), "_", " ")
				printLine("  %-28s → %s", column.Name(), strings.TrimSpace(string(column.Target)+"  "+dateOrder))
			}
		}
		if len(result.UnmappedColumns) > 0 {
			printLine("Not imported: %s", strings.Join(result.UnmappedColumns, ", "))
		}
	}
	printNotes(result.Notes)
	printFindings(result)
	if result.MoreNotes {
		printLine("… and more; --json prints up to %d.", notesInJSON)
	}
	printLine("%d created, %d updated, %d skipped, %d duplicates, %d errors", result.Created, result.Updated,
		result.Skipped,
		result.Duplicates, result.Errors)
	if result.Errors > 0 && r.failedRowsTo == "" {
		printLine("--failed-rows FILE saves the rows with errors, to correct and import again.")
	}
	if r.dryRun {
		printLine("This was a dry run: nothing has changed.")
	} else if result.Created+result.Updated > 0 {
		printLine("For 7 days, kith import --undo %s takes this back.", result.ID)
	}
}

func printLine(format string, args ...any) { fmt.Println(printable(fmt.Sprintf(format, args...))) }

func printList(label string, names []string) {
	if len(names) > 0 {
		printLine("%s: %s", label, strings.Join(names, ", "))
	}
}

func printNotes(notes []importer.Note) {
	for _, note := range notes {
		place := strings.TrimSpace(fmt.Sprintf("%s Line %d", note.File, note.Line))
		printLine("%s, %s: %s", place, note.Outcome, strings.TrimPrefix(note.Column+": "+note.Message, ": "))
		if note.Conflict {
			printLine("  Answer with --same %d or --different %[1]d", note.Position)
		}
	}
}

// printFindings prints what is new to Kith, and the totals to hold against the old system.
func printFindings(result importResult) {
	printList("New products", result.Missing.Products)
	printList("New services", result.Missing.Services)
	printList("New outlets", result.Missing.Outlets)
	printList("New instructors", result.Missing.Instructors)
	printList("New custom fields", result.Missing.CustomFields)
	t := result.Totals
	if t == nil {
		return
	}
	amount := func(minor int64) string { return money.Format(minor, t.Currency) }
	for _, total := range []struct {
		shown bool
		text  string
	}{
		{t.People > 0, fmt.Sprintf("%d people", t.People)},
		{t.Passes > 0, fmt.Sprintf("%d passes with %d credits left", t.Passes, t.Credits)},
		{t.Memberships > 0, fmt.Sprintf("%d running memberships", t.Memberships)},
		{t.Balances+t.Debts > 0, fmt.Sprintf("%s in wallets, and %s owed", amount(t.Balances), amount(t.Debts))},
		{t.GiftCards > 0, fmt.Sprintf("%d gift cards worth %s", t.GiftCards, amount(t.GiftCardValue))},
		{t.Visits+t.Bookings > 0, fmt.Sprintf("%d past visits and %d bookings ahead", t.Visits, t.Bookings)},
		{t.Notes > 0, fmt.Sprintf("%d notes", t.Notes)},
	} {
		if total.shown {
			printLine("In the file: %s", total.text)
		}
	}
	for _, bill := range t.Outlook() {
		printLine("To be billed on %s: %s, for %d", bill.Day, amount(bill.Amount), bill.Count)
	}
}

// takeBack undoes an import, and lists what had to stay.
func (r *importRun) takeBack(ctx context.Context, id string) error {
	if uuid.Validate(id) != nil {
		return fmt.Errorf("--undo takes the ID of an import, not %q", id)
	}
	r.state.Data.ID = id
	if err := r.act(ctx, "undo"); err != nil {
		return err
	}
	if err := r.follow(ctx, importer.Undoing, "Undoing"); err != nil {
		return err
	}
	var left admin.ImportReport
	if err := r.client.call(ctx, http.MethodGet, r.path(fmt.Sprintf("/left?limit=%d", notesInJSON)), nil,
		&left); err != nil {
		return err
	}
	counts := r.state.Data.Attributes.Undone
	if r.asJSON {
		return json.NewEncoder(os.Stdout).Encode(struct {
			importer.UndoCounts
			admin.ImportReport
		}{counts, left})
	}
	printNotes(left.Notes)
	printLine("%d removed, %d restored, %d left", counts.Removed, counts.Restored, counts.Left)
	return nil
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
