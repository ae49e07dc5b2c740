package kithtest

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// contract is the OpenAPI document, which is the same for every installation of one build.
var contract struct {
	sync.Mutex
	operations []operation
	compiler   *jsonschema.Compiler
}

type operation struct {
	method, template string
	path             *regexp.Regexp
	responses        map[string]gjson.Result
}

const contractURL = "urn:kith:openapi"

var templateParameter = regexp.MustCompile(`\\\{\w+\\\}`)

// checkContract fails the test if the document has the request's route but not this response to it.
func (r *Response) checkContract(request *http.Request) {
	t := r.client.T
	t.Helper()
	if r.Header.Get("X-Request-Id") == "" {
		return // not Kith's answer
	}
	contract.Lock()
	defer contract.Unlock()
	if contract.compiler == nil {
		r.loadContract(request)
	}
	i := slices.IndexFunc(contract.operations, func(o operation) bool {
		return o.method == request.Method && o.path.MatchString(request.URL.Path)
	})
	if i < 0 || r.Status == http.StatusMethodNotAllowed { // a concrete path hides the methods of a template
		return
	}
	op, status := contract.operations[i], strconv.Itoa(r.Status)
	if !op.responses[status].Exists() {
		status = status[:1] + "XX"
	}
	if !assert.True(t, op.responses[status].Exists(), "the OpenAPI document lacks the status of %s", r) {
		return
	}
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if !strings.HasSuffix(mediaType, "json") || r.Header.Get("Content-Disposition") != "" {
		return
	}
	if !assert.Contains(t, op.responses[status].Get("content").Map(), mediaType,
		"the OpenAPI document lacks the type of %s", r) {
		return
	}
	var pointer strings.Builder
	for _, token := range []string{
		"paths", op.template, strings.ToLower(op.method), "responses", status, "content", mediaType, "schema",
	} {
		pointer.WriteString("/" + url.PathEscape(strings.ReplaceAll(token, "/", "~1")))
	}
	schema, err := contract.compiler.Compile(contractURL + "#" + pointer.String())
	require.NoError(t, err)
	body, err := jsonschema.UnmarshalJSON(strings.NewReader(r.Body))
	require.NoError(t, err)
	if err := schema.Validate(body); err != nil {
		contract.operations = slices.Delete(contract.operations, i, i+1) // one report is enough
		t.Errorf("%s %s breaks the OpenAPI document: %.1500v", op.method, op.template, err)
	}
}

func (r *Response) loadContract(beside *http.Request) {
	t := r.client.T
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet,
		"http://"+beside.URL.Host+"/openapi.json", nil)
	require.NoError(t, err)
	response, err := httpClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(string(text)))
	require.NoError(t, err)

	contract.compiler = jsonschema.NewCompiler()
	require.NoError(t, contract.compiler.AddResource(contractURL, document))
	for template, item := range gjson.GetBytes(text, "paths").Map() {
		path := regexp.MustCompile("^" + templateParameter.ReplaceAllString(regexp.QuoteMeta(template), "[^/]+") + "$")
		for method, op := range item.Map() {
			contract.operations = append(contract.operations, operation{
				strings.ToUpper(method), template, path, op.Get("responses").Map(),
			})
		}
	}
	// A fixed segment wins over a parameter.
	slices.SortFunc(contract.operations, func(a, b operation) int {
		return cmp.Compare(strings.Count(a.template, "{"), strings.Count(b.template, "{"))
	})
}
