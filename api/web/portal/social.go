package portal

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/selfservice/oidc"
)

const (
	attemptCookie   = "kith_social"
	attemptLifetime = 10 * time.Minute
)

// socialCard offers the configured providers. On the page for signing up, using one accepts the terms.
func socialCard(c *ui.Context, signsUp bool) ui.Block {
	var links ui.Buttons
	for _, name := range slices.Sorted(maps.Keys(c.App.OIDC)) {
		link := entry(c, "/social/"+url.PathEscape(name)) + ui.When(signsUp, "&accept_terms=true")
		links = append(links, ui.Action{Label: c.T("Continue with %s", ui.Phrase(name)), URL: link})
	}
	card := ui.Card{Text: ui.When(signsUp, c.T("By continuing you accept the terms.")), Blocks: []ui.Block{links}}
	return ui.When[ui.Block](links != nil, card)
}

// A socialAttempt is what the browser keeps, encrypted, while it is at the provider.
type socialAttempt struct {
	Attempt     oidc.Attempt `json:"attempt"`
	OrgID       uuid.UUID    `json:"org_id"`
	AcceptTerms bool         `json:"accept_terms"`
	Expires     time.Time    `json:"expires"`
}

func beginSocialLogin(c *ui.Context) error {
	name := c.Gin.Param("provider")
	provider, err := c.App.OIDC.Named(name)
	if err != nil {
		return err
	}
	location, attempt, err := provider.BeginForPortal(c.Context(), c.App.Config.BaseURL)
	if err != nil {
		return err
	}
	kept, err := c.App.DB.Keys.Pack(attemptCookie+name, socialAttempt{
		Attempt: attempt, OrgID: c.Org.ID, AcceptTerms: c.Query("accept_terms") == "true",
		Expires: c.Now().Add(attemptLifetime),
	})
	if err != nil {
		return err
	}
	c.SetCookie(attemptCookie, kept, attemptLifetime)
	return c.GoTo(location)
}

func finishSocialLogin(c *ui.Context) error {
	outcome, err := socialOutcome(c)
	c.SetCookie(attemptCookie, "", 0)
	switch {
	case errors.Is(err, login.ErrTerms):
		c.Say(ui.Warn, c.T("You have no account here yet. Please create one."))
		return c.GoTo(entry(c, "/signup"))
	case fault.Has(err, fault.Internal):
		return err
	case err != nil:
		c.Say(ui.Bad, c.Explain(err))
		return c.GoTo(entry(c, "/login"))
	case outcome.VerificationID != uuid.Nil:
		return c.GoTo(codePage(c, outcome.VerificationID))
	}
	return enter(c, outcome.Tokens)
}

func socialOutcome(c *ui.Context) (login.Outcome, error) {
	name := c.Gin.Param("provider")
	provider, err := c.App.OIDC.Named(name)
	if err != nil {
		return login.Outcome{}, err
	}
	var kept socialAttempt
	opened := c.App.DB.Keys.Unpack(attemptCookie+name, c.Cookie(attemptCookie), &kept)
	if !opened || kept.OrgID != c.Org.ID || c.Now().After(kept.Expires) {
		return login.Outcome{}, oidc.ErrRejected
	}
	person, err := provider.Finish(c.Context(), kept.Attempt, oidc.AnswerIn(c.Gin.Request.URL.Query()))
	if err != nil {
		return login.Outcome{}, err
	}
	choices := login.SocialChoices{AcceptTerms: kept.AcceptTerms, Language: string(c.Language)}
	return c.App.Login.Social(c.Context(), person, choices)
}
