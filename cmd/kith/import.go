package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/kith-crm/kith/api/admin"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// importRun is one "kith import".
type importRun struct {
	options                         importer.Options
	mapping                         []string
	same, different                 []int
	undo                            bool
	dryRun, asJSON                  bool
	data, saveMapping, failedRowsTo string

	client adminClient
	state  document[admin.ImportAttributes]
}

// optionFlags are the flags that answer the dry run's questions.
var optionFlags = map[string]string{
	"date_order":  "--date-order day_first or --date-order month_first",
	"encoding":    "--encoding NAME",
	"separator":   "--separator CHARACTER",
	"sheet":       "--sheet NAME",
	"header_line": "--header-line NUMBER",
	"mapping":     `--map "COLUMN=TARGET"`,
}

func importCommand() *cobra.Command {
	r := new(importRun)
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Import customers and what they hold from a CSV, TSV, XLSX, vCard or ZIP file",
		Long: `Import a list into the Kith named by KITH_URL, KITH_API_KEY and KITH_ORG,
or else into the local "kith up". A ZIP is a whole export of Kith or Mindbody, and needs no kind.

Rows with errors are reported and left out; the others go in.
The exit code is 1 only if the file as a whole cannot be imported.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return r.run(cmd.Context(), args[0]) },
	}
	flags, o := cmd.Flags(), &r.options
	flags.BoolVar(&r.dryRun, "dry-run", false, "say what would happen, and change nothing")
	flags.StringVar((*string)(&o.Kind), "kind", "",
		"what the rows are: customers (the default), passes, memberships, balances, gift-cards, visits or notes")
	flags.BoolVar(&o.FlipBalances, "flip-balances", false, "a positive balance in the file is a debt")
	flags.IntSliceVar(&r.same, "same", nil, "the conflicts whose rows are the customers that they match")
	flags.IntSliceVar(&r.different, "different", nil, "the conflicts whose rows are other people")
	flags.BoolVar(&r.undo, "undo", false, "take an import back; give its ID in place of the file")
	flags.BoolVar(&r.asJSON, "json", false, "print the result as JSON")
	flags.StringVar((*string)(&o.Mode), "mode", string(importer.Skip),
		"for customers who exist: skip, fill (empty fields only) or overwrite")
	flags.StringVar((*string)(&o.DateOrder), "date-order", "", "day_first or month_first, if the file does not show it")
	flags.StringArrayVar(&r.mapping, "map", nil,
		`"COLUMN=TARGET", by header or letter; an empty target ignores the column`)
	flags.StringVar(&o.SavedMapping, "mapping", "", "use a saved mapping")
	flags.StringVar(&r.saveMapping, "save-mapping", "", "save this file's mapping under a name")
	flags.StringVar(&o.Sheet, "sheet", "", "the workbook's sheet")
	flags.StringVar(&o.Encoding, "encoding", "", "the file's encoding, if it is not detected")
	flags.StringVar(&o.Separator, "separator", "", "the file's separator, if it is not detected")
	flags.IntVar(&o.HeaderLine, "header-line", 0, "the line of the column names, or -1 if there is none")
	flags.BoolVar(&o.SendWelcome, "send-welcome", false, "send each new customer a welcome message")
	flags.StringVar(&r.failedRowsTo, "failed-rows", "", "write the rows with errors to this .csv or .xlsx file")
	flags.StringVar(&r.data, "data", defaultData, `the data folder of the local "kith up"`)
	return cmd
}

func (r *importRun) run(ctx context.Context, path string) (err error) {
	r.client, err = newAdminClient(r.data)
	if err != nil {
		return err
	}
	if r.undo {
		return r.takeBack(ctx, path)
	}
	if err := r.readFlags(path); err != nil {
		return err
	}
	if err := r.askIfNotSetUp(ctx); err != nil {
		return err
	}
	// Whatever ends the command early, a dry run's end included, leaves no file behind.
	defer func() {
		unreachable := errors.Is(err, errUnreachable) && ctx.Err() == nil
		if r.state.Data.ID != "" && !r.state.Data.Attributes.Status.Over() && !unreachable {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 30*time.Second)
			defer cancel()
			_ = r.act(ctx, "cancel")
		}
	}()
	if err := r.upload(ctx, path); err != nil {
		return err
	}
	if err := r.follow(ctx, importer.Analysing, "Checking"); err != nil {
		return err
	}
	if r.state.Data.Attributes.Problem == nil {
		if err := r.proceed(ctx); err != nil {
			return err
		}
	}
	return r.printResult(ctx)
}

func (r *importRun) readFlags(path string) error {
	o := &r.options
	o.FileName, o.Mapping = filepath.Base(path), importer.Mapping{}
	o.DateOrder = clientlist.DateOrder(strings.ReplaceAll(string(o.DateOrder), "-", "_"))
	if o.Separator == `\t` || o.Separator == "tab" {
		o.Separator = "\t"
	}
	o.Verdicts = importer.Verdicts{}
	for verdict, positions := range map[importer.Verdict][]int{
		importer.SamePerson: r.same, importer.SomeoneElse: r.different,
	} {
		for _, position := range positions {
			o.Verdicts[strconv.Itoa(position)] = verdict
		}
	}
	for _, pair := range r.mapping {
		at := strings.LastIndex(pair, "=")
		if at < 0 {
			return fmt.Errorf(`--map takes "COLUMN=TARGET", not %q`, pair)
		}
		o.Mapping[pair[:at]] = clientlist.Target(pair[at+1:])
	}
	return nil
}

func (r *importRun) path(tail string) string { return "/imports/" + r.state.Data.ID + tail }

func (r *importRun) act(ctx context.Context, verb string) error {
	return r.client.call(ctx, http.MethodPost, r.path("/"+verb), nil, &r.state)
}

func (r *importRun) upload(ctx context.Context, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return fmt.Errorf("%s is a folder", path)
	case info.Size() > spreadsheet.MaxSize:
		return spreadsheet.ErrTooLarge
	}
	var request document[importer.Options]
	request.Data.Type, request.Data.Attributes = "imports", r.options
	if err := r.client.call(ctx, http.MethodPost, "/imports", request, &r.state); err != nil {
		return err
	}
	bar := newBar("Uploading", info.Size(), progressbar.OptionShowBytes(true))
	defer bar.Clear() //nolint:errcheck // it only draws
	answer, err := r.client.send(ctx, http.MethodPut, r.path("/file"), "application/octet-stream",
		io.TeeReader(file, bar))
	if err != nil {
		return err
	}
	return answer.Close()
}

func (r *importRun) proceed(ctx context.Context) error {
	if r.saveMapping != "" {
		request := map[string]string{"name": r.saveMapping}
		if err := r.client.call(ctx, http.MethodPost, r.path("/save-mapping"), request, new(struct{})); err != nil {
			return err
		}
	}
	if r.dryRun {
		return nil
	}
	if err := r.act(ctx, "commit"); err != nil {
		return err
	}
	return r.follow(ctx, importer.Committing, "Importing")
}

// follow shows progress for as long as the import has a status. It waits out a restart of the server.
func (r *importRun) follow(ctx context.Context, status importer.Status, label string) error {
	const maxFailedPolls = 240
	bar := newBar(label, 1, progressbar.OptionShowCount())
	defer bar.Clear() //nolint:errcheck // it only draws
	for pause, failures := 20*time.Millisecond, 0; ; pause = min(pause+pause/2, 500*time.Millisecond) {
		var latest document[admin.ImportAttributes]
		err := r.client.call(ctx, http.MethodGet, r.path(""), nil, &latest)
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted; rows that were already imported stay")
		case err == nil:
			r.state, failures = latest, 0
			a := latest.Data.Attributes
			if a.Status != status {
				return nil
			}
			bar.ChangeMax(max(1, a.TotalRows))
			done := a.Committed
			if status == importer.Analysing {
				done = a.Planned
			}
			rows := done.Rows()
			if status == importer.Undoing {
				rows = a.Undone.Removed + a.Undone.Restored + a.Undone.Left
			}
			_ = bar.Set(min(rows, a.TotalRows))
		case errors.Is(err, errUnreachable) && failures < maxFailedPolls:
			failures++
		default:
			return fmt.Errorf("%w; the import %s goes on without this command", err, r.state.Data.ID)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func newBar(label string, total int64, more ...progressbar.Option) *progressbar.ProgressBar {
	return progressbar.NewOptions64(max(1, total), append(more,
		progressbar.OptionSetDescription(label), progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(), progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))))...)
}
