package links

import (
	"context"
	"strconv"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/marketing/review"
)

func scale(from, to int, unit string) (options []ui.Option) {
	for n := from; n <= to; n++ {
		options = append(options, ui.Option{Value: strconv.Itoa(n), Label: strconv.Itoa(n) + unit})
	}
	return options
}

func askForReview(c *ui.Context) []ui.Block {
	submit := func(ctx context.Context, answers review.Changes) error {
		if err := c.App.Automations.SubmitReview(ctx, token(c), answers); err != nil {
			return err
		}
		return c.Show(answer(c.T("Thank you"), c.T("We read every answer.")))
	}
	return ui.Ask(&ui.Form{
		Submit: "Send", Do: ui.Call(submit),
		Fields: []form.Field{
			form.Of(form.Scale, "rating", scale(1, 5, "★")...).As("Your rating").Must(),
			form.Of(form.Scale, "nps", scale(0, 10, "")...).
				As("How likely are you to recommend us to a friend, from 0 to 10?"),
			form.Of(form.Area, "comment").As("Anything to add?"),
		},
	})
}
