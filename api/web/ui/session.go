package ui

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/session"
)

const (
	sessionCookie  = "kith_session"
	visitorCookie  = "kith_visitor"
	orgCookie      = "kith_org"
	languageCookie = "kith_language"
	flashCookie    = "kith_flash"

	year     = 365 * 24 * time.Hour
	maxFlash = 1500
)

var (
	errLoggedOut      = fault.New(fault.Unauthenticated, "Please log in")
	errRole           = fault.New(fault.Forbidden, "%s", Key("Your role does not allow this."))
	errStaleForm      = fault.New(fault.Forbidden, "%s", Key("This form has expired. Reload the page and try again."))
	errNoOrganisation = fault.New(fault.NotFound, "%s", Key("Open this page with the link that your studio gave you."))

	crossOrigin = http.NewCrossOriginProtection()
)

// Cookie returns one of the site's cookies.
func (c *Context) Cookie(name string) string {
	cookie, err := c.Gin.Request.Cookie(name)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// SetCookie sets one of the site's cookies. An empty value removes it.
func (c *Context) SetCookie(name, value string, lifetime time.Duration) {
	if value == "" {
		lifetime = -time.Second
	}
	http.SetCookie(c.Gin.Writer, &http.Cookie{ //nolint:gosec // Secure follows the installation's address
		Name: name, Value: value, Path: c.Site.Prefix, MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(c.App.Config.BaseURL, "https:"),
	})
}

// LogIn gives the browser the session that a login has started.
func (c *Context) LogIn(tokens session.Tokens) {
	c.SetCookie(sessionCookie, session.Cookie(c.App.DB, c.Org.ID, tokens.SessionID), session.CookieLifetime)
	c.SetCookie(orgCookie, c.Org.ID.String(), year)
}

func logOut(c *Context) error {
	err := c.Tx(login.LogOut)
	if err == nil {
		c.SetCookie(sessionCookie, "", 0)
	}
	return c.Done(err, c.Site.Prefix+"/login", "")
}

// SetLanguage remembers the language that this browser wants.
func (c *Context) SetLanguage(code string) {
	if language, err := text.ParseLanguage(code); err == nil {
		c.SetCookie(languageCookie, string(language), year)
	}
}

func (c *Context) browserLanguage() text.Language {
	for wish := range strings.SplitSeq(c.Gin.GetHeader("Accept-Language"), ",") {
		code, _, _ := strings.Cut(wish, ";")
		if language, err := text.ParseLanguage(code); err == nil {
			return language
		}
	}
	return ""
}

// admit finds out who is asking, in which organisation and language.
func (c *Context) admit(roles actor.Roles) error {
	identify := c.admitMember
	if roles == nil {
		identify = c.admitVisitor
	}
	who, err := identify()
	if err != nil {
		return err
	}
	c.Actor = who
	c.Gin.Request = c.Gin.Request.WithContext(actor.With(c.Context(), who))
	err = c.Tx(func(tx *postgres.Tx) (err error) {
		if c.Org, err = org.Current(tx); err != nil || roles == nil {
			return err
		}
		return c.Site.Identify(c, tx)
	})
	if err != nil {
		return err
	}
	c.Language = cmp.Or(c.Language, c.Org.Language)
	if chosen, err := text.ParseLanguage(c.Cookie(languageCookie)); err == nil {
		c.Language = chosen
	}
	if roles == nil && c.Query("o") != "" {
		c.SetCookie(orgCookie, c.Org.ID.String(), year)
	}
	if roles != nil && !c.Is(roles) {
		return errRole
	}
	return nil
}

func (c *Context) admitMember() (actor.Actor, error) {
	who, renewed, err := session.AuthenticateCookie(c.Context(), c.App.DB, c.Cookie(sessionCookie))
	named := c.Query("o")
	switch {
	case err != nil && !fault.Has(err, fault.Unauthenticated):
		return who, err
	case err != nil, !c.Site.Members.Has(who.Role), named != "" && named != who.OrgID.String():
		return who, errLoggedOut
	case renewed != "":
		c.SetCookie(sessionCookie, renewed, session.CookieLifetime)
	}
	return who, nil
}

// admitVisitor takes the organisation from ?o=, from the last visit, or from there being only one.
func (c *Context) admitVisitor() (actor.Actor, error) {
	if c.Gin.Request.Method == http.MethodPost {
		if err := c.App.Config.Rates.Anonymous.Of("requests", login.Network(c.Context())).Take(c.App.DB.Unscoped(c.Context())); err != nil {
			return actor.Actor{}, err
		}
	}
	id, err := uuid.Parse(c.Query("o"))
	if c.Query("o") == "" {
		ids, listErr := postgres.Get(actor.AsPlatform(c.Context()), c.App.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) { return org.IDs(tx, uuid.Nil, 2) })
		if listErr != nil {
			return actor.Actor{}, listErr
		}
		if id, err = uuid.Parse(c.Cookie(orgCookie)); len(ids) == 1 {
			id, err = ids[0], nil
		}
	}
	if err != nil {
		return actor.Actor{}, errNoOrganisation
	}
	if c.visitor = c.Cookie(visitorCookie); c.visitor == "" {
		c.visitor = rand.Text()
		c.SetCookie(visitorCookie, c.visitor, year)
	}
	return actor.From(actor.AsSystem(c.Context(), id)), nil
}

// CSRF returns the token that forms carry as _csrf. It is bound to the session, or to a visitor's cookie.
func (c *Context) CSRF() string {
	return base64.RawURLEncoding.EncodeToString(c.App.DB.Keys.Hash("csrf", c.Actor.SessionID.String(), c.visitor))
}

func (c *Context) checkCSRF() error {
	if crossOrigin.Check(c.Gin.Request) != nil || !hmac.Equal([]byte(c.Form.Get("_csrf")), []byte(c.CSRF())) {
		return errStaleForm
	}
	return nil
}

// flash leaves a message for the next page.
func (c *Context) flash(tone Tone, message string) {
	message = strings.ToValidUTF8(message[:min(len(message), maxFlash)], "")
	c.SetCookie(flashCookie, string(tone)+"."+base64.RawURLEncoding.EncodeToString([]byte(message)), time.Minute)
}

func (c *Context) takeFlash() *Notice {
	tone, encoded, found := strings.Cut(c.Cookie(flashCookie), ".")
	message, err := base64.RawURLEncoding.DecodeString(encoded)
	if !found || err != nil {
		return nil
	}
	c.SetCookie(flashCookie, "", 0)
	return &Notice{Tone: Tone(tone), Text: string(message)}
}
