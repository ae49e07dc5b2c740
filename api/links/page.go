package links

import (
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

// registerPages adds the pages behind links. Looking at one only asks, because mail scanners follow links. Its form
// needs nothing but the token and never redirects, which also makes it the one click of RFC 8058.
func registerPages(site *ui.Site) {
	page := func(path, title string, show ui.View) ui.Screen {
		return ui.Screen{Path: path + ":token", Title: title, Show: show}
	}
	site.Action(
		page(message.UnsubscribePath, ui.Key("Stop news and offers?"), ui.Static(askToUnsubscribe)),
		page(message.ConfirmPath, ui.Key("Get news and offers?"), ui.Static(askToSubscribe)),
		page(erasure.RestorePath, ui.Key("Restore your account?"), ui.Static(askToRestore)),
		page(login.InvitationPath, ui.Key("Set up your account"), askToJoin),
		page(login.StaffLinkPath, ui.Key("Choose a password"), askForStaffPassword),
		page(automation.ReviewPath, ui.Key("How was your visit?"), ui.Static(askForReview)),
	)
}

func token(c *ui.Context) string { return c.Gin.Param("token") }

// ask returns a sentence over a form.
func ask(sentence string, f *ui.Form) []ui.Block {
	return []ui.Block{ui.Card{Text: sentence, Blocks: []ui.Block{f}}}
}

// answer returns a page that is a heading and a sentence, and perhaps a way on.
func answer(title, sentence string, onward ...ui.Action) ui.Page {
	card := ui.Card{Blocks: []ui.Block{ui.Paragraph(sentence), ui.When[ui.Block](onward != nil, ui.Buttons(onward))}}
	return ui.Page{Title: title, Blocks: []ui.Block{card}}
}

func askToUnsubscribe(c *ui.Context) []ui.Block {
	unsubscribe := func(c *ui.Context) error {
		if err := c.App.Gate.Unsubscribe(c.Context(), token(c)); err != nil {
			return err
		}
		return c.Show(answer(c.T("You are unsubscribed"), c.T("You will get no more news or offers.")))
	}
	return ask(c.T("You will still get messages about your bookings, payments and account."),
		&ui.Form{Submit: "Unsubscribe", Do: unsubscribe})
}

func askToSubscribe(c *ui.Context) []ui.Block {
	subscribe := func(c *ui.Context) error {
		if err := c.App.Gate.Confirm(c.Context(), token(c)); err != nil {
			return err
		}
		return c.Show(answer(c.T("You are subscribed"), c.T("Thank you for confirming.")))
	}
	return ask(c.T("You can unsubscribe at any time."), &ui.Form{Submit: "Yes, subscribe me", Do: subscribe})
}
