package kithtest

import (
	"net/http"
	"slices"
)

// Import is one import, as an admin drives it.
type Import struct {
	// Response is the resource as it was last read.
	*Response
	ID, Path string

	client Client
}

// DryRun uploads a file with the given options, and returns the import when its dry run has ended.
func (c Client) DryRun(file []byte, options JSON) *Import {
	c.T.Helper()
	i := &Import{ID: c.Create("imports", options), client: c}
	i.Path = "/api/v1/imports/" + i.ID
	c.With("Content-Type", "application/octet-stream").Put(i.Path+"/file", file).Is(http.StatusOK)
	return i.Await()
}

// Await waits until the import is not at work.
func (i *Import) Await() *Import {
	i.client.T.Helper()
	Eventually(i.client.T, "the import", func() bool {
		i.Response = i.client.Get(i.Path).Is(http.StatusOK)
		return !slices.Contains([]string{"analysing", "committing", "undoing"}, i.Text("data.attributes.status"))
	})
	return i
}

// Commit commits the import, and waits for that to end.
func (i *Import) Commit() *Import {
	i.client.T.Helper()
	i.client.Post(i.Path+"/commit", nil).Is(http.StatusOK)
	return i.Await()
}

// Undo takes the import back, and waits for that to end.
func (i *Import) Undo() *Import {
	i.client.T.Helper()
	i.client.Post(i.Path+"/undo", nil).Is(http.StatusOK)
	i.Await().Has(JSON{"data.attributes.status": "undone"})
	return i
}

// Export runs an export, and returns its file.
func (c Client) Export(attributes JSON) []byte {
	c.T.Helper()
	path, link := "/api/v1/exports/"+c.Create("exports", attributes), ""
	Eventually(c.T, "the export", func() bool {
		link = c.Get(path).Text("data.attributes.download_url")
		return link != ""
	})
	return []byte(c.Get(link).Is(http.StatusOK).Body)
}

// Report returns the first page of the import's report.
func (i *Import) Report() *Response {
	i.client.T.Helper()
	return i.client.Get(i.Path + "/report").Is(http.StatusOK)
}

// Import imports a file, and checks that the commit did what the dry run said.
func (c Client) Import(file []byte, options JSON) *Import {
	c.T.Helper()
	i := c.DryRun(file, options)
	if i.Text("data.attributes.status") != "ready" {
		c.T.Fatalf("the dry run failed: %s", i.Get("data.attributes.problem"))
	}
	planned := i.Get("data.attributes.planned").Value()
	i.Commit().Has(JSON{"data.attributes.status": "completed", "data.attributes.committed": planned})
	return i
}
