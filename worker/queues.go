package worker

import (
	"time"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/base/turn"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A room is what one process gives to one task queue.
type room struct {
	// slots are the activities that run at once, and how many of them no single organisation gets. Temporal's
	// fairness decides who gets the next free slot, but frees none that a slow activity holds.
	slots *turn.Queue
	// connections keeps the queue from taking the whole pool. Work that a person waits for has no such limit.
	connections postgres.Share
}

func rooms(c config.Config) map[outbox.Queue]room {
	part := func(whole, parts int) int { return max(1, whole/parts) }
	connections := func(parts int) postgres.Share { return postgres.NewShare(part(c.DatabaseConnections, parts)) }
	slots := func(size, parts int) *turn.Queue { return &turn.Queue{Size: size, Spare: size - part(size, parts)} }
	return map[outbox.Queue]room{
		outbox.Interactive: {slots: slots(c.Slots.Interactive, 2)},
		// Its steps are short and wait for nobody, so one organisation may have every slot.
		outbox.Timely:   {slots(c.Slots.Timely, 1), connections(4)},
		outbox.Outbound: {slots(c.Slots.Outbound, 8), connections(4)},
		outbox.Bulk:     {slots(c.Slots.Bulk, 2), connections(2)},
	}
}

// stopTimeout is how long a queue's activities may go on after the worker is told to stop. Bulk work resumes where it
// was cut off, but a message that is cut off may be sent twice.
func stopTimeout(queue outbox.Queue) time.Duration {
	if queue == outbox.Bulk {
		return 10 * time.Second
	}
	return message.StopTimeout
}

// queueOf returns the task queue that a workflow declares. Scheduled workflows are bulk work.
func queueOf(workflowName string) outbox.Queue {
	for _, declared := range app.Workflows {
		if declared.Name == workflowName {
			return declared.Queue
		}
	}
	return outbox.Bulk
}

// routing gives each activity its organisation as its fairness key. It also moves the activities of runs that an
// earlier release began on the bulk queue to the queue that their workflow declares now.
type routing struct {
	interceptor.WorkerInterceptorBase
}

func (*routing) InterceptWorkflow(
	_ workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	return &routedWorkflow{interceptor.WorkflowInboundInterceptorBase{Next: next}}
}

type routedWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (w *routedWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return w.Next.Init(&router{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

type router struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func (r *router) ExecuteActivity(ctx workflow.Context, activityType string, args ...any) workflow.Future {
	if info := workflow.GetInfo(ctx); info.TaskQueueName == string(outbox.Bulk) {
		ctx = workflow.WithTaskQueue(ctx, string(queueOf(info.WorkflowType.Name)))
	}
	if orgID, ok := organisationOf(args); ok {
		ctx = workflow.WithPriority(ctx, temporal.Priority{FairnessKey: orgID.String()})
	}
	return r.Next.ExecuteActivity(ctx, activityType, args...)
}
