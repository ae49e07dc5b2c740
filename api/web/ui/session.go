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
	"github.com/kith-crm/kith/internal/base/keyring"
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

// LogIn gives the browser the session that a login has started, and leads to the page that asked for it.
func (c *Context) LogIn(tokens session.Tokens) error {
	c.SetCookie(sessionCookie, session.Cookie(c.App.DB, c.Org.ID, tokens.SessionID), session.CookieLifetime)
	c.SetCookie(orgCookie, c.Org.ID.String(), year)
	return c.GoTo(c.Local(c.Query("next")))
}

func logOut(c *Context) error {
	if err := c.Tx(login.LogOut); err != nil {
		return err
	}
	c.SetCookie(sessionCookie, "", 0)
	return c.GoTo(c.Site.Prefix + "/login")
}

// SetLanguage remembers the language that this browser wants.
func (c *Context) SetLanguage(code string) {
	if language, err := text.ParseLanguage(code); err == nil {
		c.SetCookie(languageCookie, string(language), year)
	}
}

// ForgetLanguage lets the profile's language apply again.
func (c *Context) ForgetLanguage() { c.SetCookie(languageCookie, "", 0) }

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
	c.Language = c.browserLanguage()
	identify, chosen := c.admitMember, c.Cookie(languageCookie)
	switch {
	case c.Site.ByLink:
		identify, chosen = c.admitByLink, c.Query("lang")
		c.choose(chosen) // also for the page that says that the link is no good
	case roles == nil:
		identify = c.admitVisitor
	}
	who, err := identify()
	if err != nil {
		return err
	}
	c.Actor = who
	c.Gin.Request = c.Gin.Request.WithContext(actor.With(c.Context(), who))
	err = c.Tx(func(tx *postgres.Tx) (err error) {
		c.ahead = tx.Now.Sub(tx.RealNow)
		if c.Org, err = org.Current(tx); err != nil || roles == nil {
			return err
		}
		return c.Site.Identify(c, tx)
	})
	if err != nil {
		return err
	}
	c.Language = cmp.Or(c.Language, c.Org.Language)
	c.choose(chosen)
	if roles == nil && !c.Site.ByLink && c.Query("o") != "" {
		c.SetCookie(orgCookie, c.Org.ID.String(), year)
	}
	if roles != nil && !c.Is(roles) {
		return errRole
	}
	return nil
}

func (c *Context) choose(code string) {
	if language, err := text.ParseLanguage(code); err == nil {
		c.Language = language
	}
}

// admitByLink acts for the organisation that the token claims, as a visitor does for the one in ?o=.
func (c *Context) admitByLink() (actor.Actor, error) {
	id, wellFormed := keyring.ClaimedOrganisation(c.Gin.Param("token"))
	if !wellFormed {
		return actor.Actor{}, ErrNotFound
	}
	return actor.From(actor.AsSystem(c.Context(), id)), nil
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

func (c *Context) admitVisitor() (actor.Actor, error) {
	if c.Gin.Request.Method == http.MethodPost {
		counter := c.App.Config.Rates.Anonymous.Of("requests", login.Network(c.Context()))
		if err := counter.Take(c.App.DB.Unscoped(c.Context())); err != nil {
			return actor.Actor{}, err
		}
	}
	id, err := c.visitedOrganisation()
	if err != nil {
		return actor.Actor{}, err
	}
	if c.visitor = c.Cookie(visitorCookie); c.visitor == "" {
		c.visitor = rand.Text()
		c.SetCookie(visitorCookie, c.visitor, year)
	}
	return actor.From(actor.AsSystem(c.Context(), id)), nil
}

// visitedOrganisation takes the organisation from ?o=, from there being only one, or from the last visit.
func (c *Context) visitedOrganisation() (uuid.UUID, error) {
	named := c.Query("o")
	if named == "" {
		ids, err := postgres.Get(actor.AsPlatform(c.Context()), c.App.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
			return org.IDs(tx, uuid.Nil, 2)
		})
		if err != nil {
			return uuid.Nil, err
		}
		if len(ids) == 1 {
			return ids[0], nil
		}
		named = c.Cookie(orgCookie)
	}
	id, err := uuid.Parse(named)
	if err != nil {
		return uuid.Nil, errNoOrganisation
	}
	return id, nil
}

// CSRF returns the token that forms carry as _csrf. It is bound to the session, or to a visitor's cookie.
func (c *Context) CSRF() string {
	return base64.RawURLEncoding.EncodeToString(c.App.DB.Keys.Hash("csrf", c.Actor.SessionID.String(), c.visitor))
}

func (c *Context) checkCSRF() error {
	if c.Site.ByLink { // the token in the address is the proof, and a mail program sends nothing else (RFC 8058)
		return nil
	}
	if crossOrigin.Check(c.Gin.Request) != nil || !hmac.Equal([]byte(c.Form.Get(csrfField)), []byte(c.CSRF())) {
		return errStaleForm
	}
	return nil
}

// flash leaves a message for the next page.
func (c *Context) flash(n Notice) {
	message := strings.ToValidUTF8(n.Text[:min(len(n.Text), maxFlash)], "")
	c.SetCookie(flashCookie, string(n.Tone)+"."+base64.RawURLEncoding.EncodeToString([]byte(message)), time.Minute)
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
