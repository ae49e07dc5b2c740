package graphql

import (
	"context"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/google/uuid"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/kith-crm/kith/api/graphql/generated"
	"github.com/kith-crm/kith/api/graphql/model"
	"github.com/kith-crm/kith/internal/people/directory"
)

const (
	maxTokens = 5000
	maxDepth  = 10
	// maxIntrospectionDepth fits the query that tools send.
	maxIntrospectionDepth = 20
	// maxFields counts fragments each time they are spread.
	maxFields = 1000
	// maxCost is about how many values a response may hold.
	maxCost = 100_000
	// queryCost is added for a field that costs a query of its own, however small its result.
	queryCost = 2000
	// listSize is what a list without a first is taken to hold.
	listSize = 3
)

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

// shapeLimit refuses a query that is too deep or too wide, before anything walks all of it.
type shapeLimit struct{}

func (shapeLimit) ExtensionName() string                   { return "ShapeLimit" }
func (shapeLimit) Validate(graphql.ExecutableSchema) error { return nil }

func (shapeLimit) MutateOperationContext(_ context.Context, operation *graphql.OperationContext) *gqlerror.Error {
	fields := 0
	var walk func(selections ast.SelectionSet, depthLeft int) *gqlerror.Error
	walk = func(selections ast.SelectionSet, depthLeft int) (refusal *gqlerror.Error) {
		for _, selection := range selections {
			fields++
			if fields > maxFields {
				return gqlerror.Errorf("The query has more than %d fields", maxFields)
			}
			switch s := selection.(type) {
			case *ast.FragmentSpread:
				refusal = walk(s.Definition.SelectionSet, depthLeft)
			case *ast.InlineFragment:
				refusal = walk(s.SelectionSet, depthLeft)
			case *ast.Field:
				switch {
				case depthLeft == 0:
					refusal = gqlerror.Errorf("The query is more than %d levels deep", maxDepth)
				case strings.HasPrefix(s.Name, "__"):
					refusal = walk(s.SelectionSet, maxIntrospectionDepth)
				default:
					refusal = walk(s.SelectionSet, depthLeft-1)
				}
			}
			if refusal != nil {
				return refusal
			}
		}
		return nil
	}
	return walk(operation.Operation.SelectionSet, maxDepth)
}
