package worker

import (
	"context"
	"errors"
	"runtime/debug"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
)

// activityRules applies what holds for every activity: who it acts as, that it keeps to its room, that it heartbeats,
// and how its errors reach Temporal.
type activityRules struct {
	interceptor.WorkerInterceptorBase
	metrics *telemetry.Metrics
	room    room
}

func (r *activityRules) InterceptActivity(
	_ context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	return &ruledActivity{interceptor.ActivityInboundInterceptorBase{Next: next}, r.metrics, r.room}
}

type ruledActivity struct {
	interceptor.ActivityInboundInterceptorBase
	metrics *telemetry.Metrics
	room    room
}

// turnWait is how long an activity keeps its slot while it waits for one of its organisation's to end.
const turnWait = 2 * time.Second

// errNoTurn gives a slot back. Temporal offers the activity again after a pause.
var errNoTurn = temporal.NewApplicationErrorWithOptions("the organisation's other activities have its share of slots",
	"no_turn", temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign})

func (r *ruledActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	meter := new(progress.Meter)
	ctx = progress.With(r.room.connections.Confine(actingFor(ctx, in.Args)), meter)
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() { stop(heartbeat(ctx, meter, activity.RecordHeartbeat)) }()

	release, err := r.room.slots.Take(ctx, 1, turnWait)
	if err != nil {
		return nil, errNoTurn
	}
	defer release()
	result, err := r.execute(ctx, in)
	if err != nil && errors.Is(context.Cause(ctx), errStalled) {
		return nil, errStalled
	}
	return result, err
}

func (r *ruledActivity) execute(ctx context.Context, in *interceptor.ExecuteActivityInput) (result any, err error) {
	info := activity.GetInfo(ctx)
	defer func() { r.metrics.Activity(info.ActivityType.Name, err == nil, time.Since(info.StartedTime)) }()
	defer func() {
		// The SDK would copy the panic's value into the history.
		if recovered := recover(); recovered != nil {
			activity.GetLogger(ctx).Error(telemetry.Panic(recovered), "stack", string(debug.Stack()))
			err = temporal.NewApplicationError(telemetry.Panic(recovered), "panic")
		}
	}()
	result, err = r.Next.ExecuteActivity(ctx, in)
	return result, classify(err)
}

func actingFor(ctx context.Context, args []any) context.Context {
	if orgID, ok := organisationOf(args); ok {
		return actor.AsSystem(ctx, orgID)
	}
	return actor.AsPlatform(ctx)
}

// organisationOf returns the organisation that an activity's first argument names, if it names one.
func organisationOf(args []any) (uuid.UUID, bool) {
	if len(args) > 0 {
		if ref, ok := args[0].(interface{ Organisation() uuid.UUID }); ok {
			return ref.Organisation(), true
		}
	}
	return uuid.Nil, false
}

// classify makes an operation's refusal final, since asking again would get the same answer. What
// the database refused is retried: that is a race or a defect, and the run should wait for the fix.
func classify(err error) error {
	refusal, refused := errors.AsType[*fault.Error](err)
	switch {
	case !refused, is[*postgres.Error](err), is[*temporal.ApplicationError](err):
		return err
	case refusal.Kind == fault.Unavailable, refusal.Kind == fault.RateLimited:
		return temporal.NewApplicationErrorWithOptions(err.Error(), string(refusal.Kind),
			temporal.ApplicationErrorOptions{NextRetryDelay: refusal.RetryAfter})
	default:
		return temporal.NewNonRetryableApplicationError(err.Error(), string(refusal.Kind), nil)
	}
}
