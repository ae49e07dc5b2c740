package auth

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/selfservice/oidc"
)

const (
	socialPath      = oidc.Path
	attemptCookie   = "kith_oidc"
	attemptLifetime = 10 * time.Minute
	maxAnswer       = 16 << 10
)

func (h handlers) socialRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "socialLogin", Method: http.MethodPost, Path: socialPath + "{provider}", Open: rest.InOrganisation,
		Also:    []int{http.StatusAccepted},
		Summary: "Log in with an ID token that an app got from a provider; 202 if a code has to be entered first",
	}, h.socialLogin)
	rest.Handle(s, rest.Route{
		ID:      "beginSocialLogin",
		Method:  http.MethodGet,
		Path:    socialPath + "{provider}",
		Open:    rest.InOrganisation,
		Status:  http.StatusFound,
		Summary: "Send a browser to a provider",
	}, h.beginSocialLogin)
	rest.Handle(s, rest.Route{
		ID:      "finishSocialLogin",
		Method:  http.MethodGet,
		Path:    socialPath + "{provider}/callback",
		Open:    rest.SelfAuthenticating,
		Also:    []int{http.StatusAccepted},
		Summary: "Where a provider sends the browser back",
	}, h.finishSocialLogin)
	rest.Handle(s, rest.Route{
		ID:      "relaySocialLogin",
		Method:  http.MethodPost,
		Path:    socialPath + "{provider}/callback",
		Open:    rest.SelfAuthenticating,
		Status:  http.StatusSeeOther,
		MaxBody: maxAnswer,
		Summary: "Where a provider that answers by a form, such as Apple, sends the browser back",
	}, h.relaySocialLogin)
}

type socialLoginRequest struct {
	login.SocialChoices
	IDToken string `json:"id_token"`
	Nonce   string `json:"nonce,omitempty" doc:"Required if the ID token has one"`
}

func (h handlers) socialLogin(ctx context.Context, in *struct {
	Provider string `path:"provider"`
	Body     socialLoginRequest
},
) (*rest.StatusResponse[Tokens], error) {
	provider, err := h.OIDC.Named(in.Provider)
	if err != nil {
		return nil, err
	}
	person, err := provider.Verify(ctx, in.Body.IDToken, in.Body.Nonce)
	if err != nil {
		return nil, err
	}
	outcome, err := h.Login.Social(ctx, person, in.Body.SocialChoices)
	if err != nil {
		return nil, err
	}
	status, tokens := h.respondTo(outcome, http.StatusOK)
	return &rest.StatusResponse[Tokens]{Status: status, Body: tokens}, nil
}

// pendingLogin is what the browser keeps, encrypted, while it is at the provider.
type pendingLogin struct {
	Attempt oidc.Attempt        `json:"attempt"`
	OrgID   uuid.UUID           `json:"org_id"`
	Choices login.SocialChoices `json:"choices"`
	Expires time.Time           `json:"expires"`
}

type beginInput struct {
	Provider         string `path:"provider"`
	AcceptTerms      bool   `query:"accept_terms"`
	MarketingConsent bool   `query:"marketing_consent"`
	Language         string `query:"language"`
}

type redirect struct {
	Location  string      `header:"Location"`
	SetCookie http.Cookie `header:"Set-Cookie"`
}

func (h handlers) beginSocialLogin(ctx context.Context, in *beginInput) (*redirect, error) {
	provider, err := h.OIDC.Named(in.Provider)
	if err != nil {
		return nil, err
	}
	location, attempt, err := provider.Begin(ctx, h.Config.BaseURL)
	if err != nil {
		return nil, err
	}
	pending := pendingLogin{
		Attempt: attempt, OrgID: actor.From(ctx).OrgID, Expires: h.DB.Clock.Now().Add(attemptLifetime),
		Choices: login.SocialChoices{AcceptTerms: in.AcceptTerms, Language: in.Language},
	}
	if in.MarketingConsent {
		pending.Choices.MarketingConsent = new(true)
	}
	value, err := h.DB.Keys.Pack(attemptCookie+in.Provider, pending)
	if err != nil {
		return nil, err
	}
	return &redirect{Location: location, SetCookie: http.Cookie{
		Name: attemptCookie, Value: value, Path: socialPath, MaxAge: int(attemptLifetime.Seconds()),
		HttpOnly: true, Secure: strings.HasPrefix(h.Config.BaseURL, "https:"), SameSite: http.SameSiteLaxMode,
	}}, nil
}

type callbackInput struct {
	Provider string `path:"provider"`
	State    string `query:"state"`
	Code     string `query:"code"`
	User     string `query:"user" doc:"Apple's JSON with the person's name"`
	Pending  string `cookie:"kith_oidc"`
}

type callbackOutput struct {
	Status   int
	Location string `header:"Location" hidden:"true"`
	Body     Tokens
}

func (h handlers) finishSocialLogin(ctx context.Context, in *callbackInput) (*callbackOutput, error) {
	answer := oidc.Answer{State: in.State, Code: in.Code, User: in.User}
	if strings.HasPrefix(in.State, oidc.PortalState) {
		page := "/portal/social/" + url.PathEscape(in.Provider) + "/callback?" + answer.Query()
		return &callbackOutput{Status: http.StatusSeeOther, Location: page}, nil
	}
	provider, err := h.OIDC.Named(in.Provider)
	if err != nil {
		return nil, err
	}
	var pending pendingLogin
	if !h.DB.Keys.Unpack(attemptCookie+in.Provider, in.Pending, &pending) || h.DB.Clock.Now().After(pending.Expires) {
		return nil, oidc.ErrRejected
	}
	person, err := provider.Finish(ctx, pending.Attempt, answer)
	if err != nil {
		return nil, err
	}
	outcome, err := h.Login.Social(actor.AsSystem(ctx, pending.OrgID), person, pending.Choices)
	if err != nil {
		return nil, err
	}
	status, tokens := h.respondTo(outcome, http.StatusOK)
	return &callbackOutput{Status: status, Body: tokens}, nil
}

type postedAnswer struct {
	Provider string `path:"provider"`
	RawBody  []byte `contentType:"application/x-www-form-urlencoded"`
}

type seeOther struct {
	Location string `header:"Location"`
}

// relaySocialLogin turns a posted answer into a GET. A form from another site comes without the attempt's cookie, and
// the GET that follows has it.
func (h handlers) relaySocialLogin(_ context.Context, in *postedAnswer) (*seeOther, error) {
	if _, err := h.OIDC.Named(in.Provider); err != nil {
		return nil, err
	}
	values, err := url.ParseQuery(string(in.RawBody))
	if err != nil {
		return nil, oidc.ErrRejected
	}
	return &seeOther{socialPath + url.PathEscape(in.Provider) + "/callback?" + oidc.AnswerIn(values).Query()}, nil
}
