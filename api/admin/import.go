package admin

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// ImportAttributes are those of the resource type imports.
type ImportAttributes struct {
	Status importer.Status `json:"status" enum:"awaiting_file,analysing,needs_input,ready,committing,completed,cancelled,failed,expired,undoing,undone"`
	importer.Options
	Problem         *importer.Problem   `json:"problem,omitempty"`
	Layout          *clientlist.Layout  `json:"layout,omitempty"`
	UnmappedColumns []string            `json:"unmapped_columns"`
	Preview         []clientlist.Values `json:"preview,omitempty" doc:"The first rows, as they were understood"`
	importer.Findings
	Missing    importer.Missing    `json:"missing" doc:"What Kith lacks, and the commit makes. Products and services are then not for sale"`
	TotalRows  int                 `json:"total_rows"`
	Planned    importer.Counts     `json:"planned" doc:"What the dry run has found so far"`
	Committed  importer.Counts     `json:"committed" doc:"What the commit has done so far"`
	Undone     importer.UndoCounts `json:"undone" doc:"What the undoing has done so far"`
	WorkflowID string              `json:"workflow_id"`
	ExpiresAt  time.Time           `json:"expires_at"`
	Withdrawn  bool                `json:"withdrawn" doc:"It expired early, because a customer was erased"`
	FinishedAt *time.Time          `json:"finished_at"`
	CreatedAt  time.Time           `json:"created_at"`
}

func renderImport(tx *postgres.Tx, i *importer.Import) (ImportAttributes, error) {
	d, err := i.Open(tx)
	if err != nil {
		return ImportAttributes{}, err
	}
	return ImportAttributes{
		Status:  i.Status,
		Options: d.Options,
		Problem: d.Problem,
		Layout:  d.Layout,
		Preview: d.Preview,
		UnmappedColumns: cmp.Or(d.Layout, &clientlist.Layout{}).
			Unmapped(),
		Findings:   d.Findings,
		Missing:    d.Additions.Names(),
		Undone:     i.Undone,
		TotalRows:  i.TotalRows,
		Planned:    i.Planned,
		Committed:  i.Committed,
		WorkflowID: importer.Workflow.ID(i.ID),
		ExpiresAt:  i.ExpiresAt,
		Withdrawn:  i.Withdrawn,
		FinishedAt: i.FinishedAt,
		CreatedAt:  i.CreatedAt,
	}, nil
}

// byImport filters a list by the import that has made or changed its rows.
var byImport = jsonapi.Criteria(directory.Criteria{"import": directory.ByImport("row_id")})["import"]

type mappingName struct {
	Name string `json:"name"`
}

func serveImports(api *jsonapi.API) {
	id := func(i *importer.Import) uuid.UUID { return i.ID }
	imports := jsonapi.Serve(api, jsonapi.Resource[importer.Import, ImportAttributes]{
		Type:        "imports",
		Name:        "Import",
		Readers:     actor.Admins,
		ID:          id,
		Attributes:  jsonapi.Each(renderImport),
		DefaultSort: "-created_at",
		Filters:     map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
	})
	jsonapi.Create(imports, actor.Admins,
		func(tx *postgres.Tx, in *jsonapi.Input[importer.OptionChanges]) (uuid.UUID, error) {
			return idOf(id)(importer.Create(tx, in.Attributes))
		})
	jsonapi.Update(imports, actor.Admins,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[importer.OptionChanges]) error {
			return importer.Configure(tx, id, in.Attributes)
		})
	jsonapi.Action(imports, jsonapi.Verb{
		Name: "commit", Roles: actor.Admins, Summary: "Carry out what the dry run found",
	}, importer.Commit)
	jsonapi.Action(imports, jsonapi.Verb{
		Name: "cancel", Roles: actor.Admins, Summary: "Stop an import; what it has committed stays",
	}, importer.Cancel)
	jsonapi.Action(imports, jsonapi.Verb{
		Name: "undo", Roles: actor.Admins, Summary: "Take an import back, but for what has been touched since",
	}, importer.Undo)
	importFiles{api, imports}.serve()

	mappingID := func(m *importer.SavedMapping) uuid.UUID { return m.ID }
	mappings := jsonapi.Serve(api, jsonapi.Resource[importer.SavedMapping, importer.SavedMapping]{
		Type:       "import-mappings",
		Name:       "ImportMapping",
		Readers:    actor.Admins,
		ID:         mappingID,
		Attributes: jsonapi.Plain[importer.SavedMapping],
		Sorts:      byName,
	})
	jsonapi.Create(mappings, actor.Admins,
		func(tx *postgres.Tx, in *jsonapi.Input[importer.MappingChanges]) (uuid.UUID, error) {
			return idOf(mappingID)(importer.CreateMapping(tx, in.Attributes))
		})
	jsonapi.Update(mappings, actor.Admins,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[importer.MappingChanges]) error {
			return errorOf(importer.UpdateMapping(tx, id, in.Attributes))
		})
	jsonapi.Delete(mappings, actor.Admins, importer.DeleteMapping)
	jsonapi.ActionWith(imports, mappings, jsonapi.Verb{
		Name: "save-mapping", Roles: actor.Admins, Summary: "Save how this import reads its columns",
	},
		func(tx *postgres.Tx, id uuid.UUID, body mappingName) (uuid.UUID, error) {
			return idOf(mappingID)(importer.SaveMapping(tx, id, body.Name))
		})
}

// importFiles serves what goes into and comes out of an import that is no JSON:API document.
type importFiles struct {
	api     *jsonapi.API
	imports jsonapi.Endpoint[ImportAttributes]
}

func (f importFiles) serve() {
	path := f.api.Prefix + "/imports/{id}/"
	rest.Handle(f.api.Surface, rest.Route{
		ID:      "uploadImportFile",
		Method:  http.MethodPut,
		Path:    path + "file",
		Roles:   actor.Admins,
		MaxBody: spreadsheet.MaxSize,
		Streams: true,
		Summary: "Send the CSV, TSV, XLSX, vCard or ZIP file as the body, which starts the dry run",
	}, f.upload)
	rest.Transact(f.api.Surface, rest.Route{
		ID: "getImportReport", Method: http.MethodGet, Path: path + "report", Roles: actor.Admins,
		Summary: "List errors, duplicates, matches and warnings by line",
	}, f.report)
	rest.Handle(f.api.Surface, rest.Route{
		ID: "downloadFailedRows", Method: http.MethodGet, Path: path + "failed-rows", Roles: actor.Admins,
		Summary: "Download the rows with errors, to correct and import again",
	}, f.failedRows)
	rest.Transact(f.api.Surface, rest.Route{
		ID: "getImportLeftBehind", Method: http.MethodGet, Path: path + "left", Roles: actor.Admins,
		Summary: "List what an undoing has left",
	}, f.left)
}

func (f importFiles) resolve(ctx context.Context, reference string) (uuid.UUID, error) {
	return postgres.Get(ctx, f.api.App.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
		return f.imports.Resolve(tx, reference)
	})
}

type importUpload struct {
	jsonapi.Target
	rest.Stream
}

// Resolve implements huma.Resolver for both of its parts.
func (in *importUpload) Resolve(ctx huma.Context) []error {
	return append(in.Target.Resolve(ctx), in.Stream.Resolve(ctx)...)
}

func (f importFiles) upload(
	ctx context.Context, in *importUpload,
) (*rest.Response[jsonapi.Document[ImportAttributes]], error) {
	id, err := f.resolve(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	content, err := in.File()
	if err != nil {
		return nil, err
	}
	if err := f.api.App.Imports.Upload(ctx, id, content); err != nil {
		return nil, err
	}
	return postgres.Get(ctx, f.api.App.DB,
		func(tx *postgres.Tx) (*rest.Response[jsonapi.Document[ImportAttributes]], error) {
			return f.imports.Show(tx, &in.Query, id)
		})
}

type importReportQuery struct {
	ID       string             `path:"id"`
	After    int                `query:"after" minimum:"0" maximum:"2147483647" doc:"A position; give the previous page's next"`
	Limit    int                `query:"limit" default:"200" minimum:"1" maximum:"5000"`
	Outcomes []importer.Outcome `query:"outcome" enum:"created,updated,skipped,duplicate,error"`
}

// ImportReport is a page of an import's report.
type ImportReport struct {
	Notes []importer.Note `json:"notes"`
	Next  int             `json:"next,omitempty" doc:"Absent on the last page"`
}

func (f importFiles) report(tx *postgres.Tx, in *importReportQuery) (*rest.Response[ImportReport], error) {
	id, err := f.imports.Resolve(tx, in.ID)
	if err != nil {
		return nil, err
	}
	notes, more, err := importer.Notes(tx, id, in.After, in.Limit, in.Outcomes)
	if err != nil {
		return nil, err
	}
	page := ImportReport{Notes: notes}
	if more {
		page.Next = notes[len(notes)-1].Position
	}
	return rest.Respond(page), nil
}

type leftBehindQuery struct {
	ID    string `path:"id"`
	After int    `query:"after" minimum:"0" maximum:"2147483647" doc:"The previous page's next"`
	Limit int    `query:"limit" default:"200" minimum:"1" maximum:"5000"`
}

func (f importFiles) left(tx *postgres.Tx, in *leftBehindQuery) (*rest.Response[ImportReport], error) {
	id, err := f.imports.Resolve(tx, in.ID)
	if err != nil {
		return nil, err
	}
	notes, more, err := importer.LeftBehind(tx, id, postgres.Page{Skip: in.After, Limit: in.Limit})
	if err != nil {
		return nil, err
	}
	page := ImportReport{Notes: notes}
	if more {
		page.Next = in.After + len(notes)
	}
	return rest.Respond(page), nil
}

type failedRowsQuery struct {
	ID     string `path:"id"`
	Format string `query:"format" doc:"csv or xlsx"`
}

func (f importFiles) failedRows(ctx context.Context, in *failedRowsQuery) (*huma.StreamResponse, error) {
	id, err := f.resolve(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	format, err := spreadsheet.ParseFormat(in.Format)
	if err != nil {
		return nil, err
	}
	file, err := f.api.App.Imports.FailedRows(ctx, id, format)
	if err != nil {
		return nil, err
	}
	return f.api.Attachment(ctx, file.Name, file.ContentType, file.Write), nil
}
