package graphql

import (
	"context"
	"runtime"
	"strings"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/google/uuid"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/kith-crm/kith/api/graphql/generated"
	"github.com/kith-crm/kith/api/graphql/model"
	"github.com/kith-crm/kith/internal/base/turn"
	"github.com/kith-crm/kith/internal/people/directory"
)

const (
	maxTokens = 5000
	maxDepth  = 10
	// maxIntrospectionDepth fits the query that tools send.
	maxIntrospectionDepth = 20
	// maxFields counts fragments each time they are spread.
	maxFields = 1000
	// maxDocumentFields is for all operations and fragments together.
	maxDocumentFields = 3000
	// maxRefusals bounds the answer to a query whose every pair of fields is at fault.
	maxRefusals = 100
	// maxCost is about how many values a response may hold.
	maxCost = 100_000
	// queryCost is added for a field that costs a query of its own, however small its result.
	queryCost = 2000
	// listSize is what a list without a first is taken to hold.
	listSize = 3
)

// validating keeps the reading of queries to half of the cores. One within the limits can take a tenth of a second.
var validating = &turn.Queue{Size: max(1, runtime.GOMAXPROCS(0)/2)}

const validationPatience = 10 * time.Second

func pageCost(child, first int) int { return child * max(1, min(first, model.MaxPage)) }

func costs() (c generated.ComplexityRoot) {
	c.Query.Customers = func(child, first int, _, _ *string, _ []directory.Condition) int {
		return queryCost + pageCost(child, first)
	}
	c.Query.Customer = func(child int, _ uuid.UUID) int { return queryCost + child }
	c.Query.Segment = c.Query.Customer
	c.Query.Segments = func(child, first int, _ *string) int { return queryCost + pageCost(child, first) }
	c.Segment.Members = c.Query.Segments
	c.Customer.Timeline = func(child, first int, _ *string) int { return pageCost(child, first) }
	list := func(child int) int { return child * listSize }
	c.Customer.Dependents = list
	c.Customer.Consents = list
	c.Entitlements.Passes = list
	c.Entitlements.Memberships = list
	return c
}

// shapeLimit refuses a query that is too deep or too wide. It comes before validation, which compares each
// field with each of its neighbours, in every operation and fragment of the document.
type shapeLimit struct{}

func (shapeLimit) ExtensionName() string                   { return "ShapeLimit" }
func (shapeLimit) Validate(graphql.ExecutableSchema) error { return nil }

func (shapeLimit) MutateOperationParameters(_ context.Context, request *graphql.RawParams) *gqlerror.Error {
	document, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: request.Query}, maxTokens)
	if err != nil {
		return nil //nolint:nilerr // the executor reports it, with its place
	}
	s := shape{fragments: document.Fragments}
	for _, operation := range document.Operations {
		if refusal := s.measure(operation.SelectionSet, maxDepth); refusal != nil {
			return refusal
		}
	}
	for _, fragment := range document.Fragments {
		if refusal := s.measure(fragment.SelectionSet, maxIntrospectionDepth); refusal != nil {
			return refusal
		}
	}
	return nil
}

// shape counts the fields of a document, and of the operation or fragment that is being measured.
type shape struct {
	fragments     ast.FragmentDefinitionList
	total, fields int
}

func (s *shape) measure(definition ast.SelectionSet, depth int) *gqlerror.Error {
	s.fields = 0
	return s.walk(definition, depth)
}

// walk needs no guard against fragments that spread each other: they run into the limit on fields.
func (s *shape) walk(selections ast.SelectionSet, depthLeft int) (refusal *gqlerror.Error) {
	for _, selection := range selections {
		s.fields++
		s.total++
		if s.fields > maxFields {
			return gqlerror.Errorf("The query has more than %d fields", maxFields)
		}
		if s.total > maxDocumentFields {
			return gqlerror.Errorf("The operations and fragments have more than %d fields in all", maxDocumentFields)
		}
		switch selection := selection.(type) {
		case *ast.FragmentSpread:
			if fragment := s.fragments.ForName(selection.Name); fragment != nil {
				refusal = s.walk(fragment.SelectionSet, depthLeft)
			}
		case *ast.InlineFragment:
			refusal = s.walk(selection.SelectionSet, depthLeft)
		case *ast.Field:
			switch {
			case depthLeft == 0:
				refusal = gqlerror.Errorf("The query is more than %d levels deep", maxDepth)
			case strings.HasPrefix(selection.Name, "__"):
				refusal = s.walk(selection.SelectionSet, maxIntrospectionDepth)
			default:
				refusal = s.walk(selection.SelectionSet, depthLeft-1)
			}
		}
		if refusal != nil {
			return refusal
		}
	}
	return nil
}
