package kithtest

import (
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
)

// Password is that of everyone whom this package signs up.
const Password = "correct horse battery"

// Org is one organisation. Its embedded client has an admin's API key.
type Org struct {
	Client
	Kith        *Kith
	Credentials onboarding.Credentials
}

// NewOrg marks the test as parallel, and returns a new organisation on the shared installation.
func NewOrg(t *testing.T) *Org {
	t.Helper()
	t.Parallel()
	return Shared(t).NewOrg(t)
}

// NewOrg returns a new organisation: CH, CHF, Europe/Zurich.
func (k *Kith) NewOrg(t testing.TB) *Org {
	t.Helper()
	return k.newOrg(t, onboarding.Default)
}

// NewOrgToSetUp makes an organisation as a first start does.
func (k *Kith) NewOrgToSetUp(t testing.TB) *Org {
	t.Helper()
	plan := onboarding.Default
	plan.AwaitsSetup = true
	return k.newOrg(t, plan)
}

func (k *Kith) newOrg(t testing.TB, plan onboarding.Plan) *Org {
	t.Helper()
	o := &Org{Kith: k}
	require.NoError(t,
		onboarding.Create(t.Context(), k.App.DB, plan, func(c onboarding.Credentials) error {
			o.Credentials = c
			o.Client = Client{T: t, BaseURL: k.URL, Token: c.APIKey, OrgID: c.OrgID.String(), Logs: k.Logs}
			return nil
		}))
	return o
}

// Anonymous returns a client that names the organisation and has no token.
func (o *Org) Anonymous() Client { return o.As("") }

// Tx runs work as the organisation's system, for what no route can set up or observe.
func (o *Org) Tx(work func(*postgres.Tx) error) {
	o.T.Helper()
	require.NoError(o.T, o.Kith.App.DB.Tx(actor.AsSystem(o.T.Context(), o.Credentials.OrgID), work))
}

// Unique returns lower-case letters and digits that occur nowhere else.
func Unique() string { return "u" + strings.ToLower(rand.Text()[:15]) }

// Email returns an address that nobody has.
func Email() string { return Unique() + "@example.com" }

var phones atomic.Int64

// Phone returns a Swiss mobile number that nobody in this process has.
func Phone() string { return fmt.Sprintf("+41785%06d", 100_000+phones.Add(1)) }

// Customer is a logged-in customer.
type Customer struct {
	Client
	ID, Email, Phone, RefreshToken string
}

// SignUpForm returns a valid sign-up, with the given fields added or replaced.
func SignUpForm(fields ...JSON) JSON {
	form := JSON{
		"email":        Email(),
		"phone":        Phone(),
		"password":     Password,
		"first_name":   "Jane",
		"last_name":    "Doe",
		"accept_terms": true,
	}
	for _, more := range fields {
		maps.Copy(form, more)
	}
	return form
}

// SignUp registers a customer, with the given fields added to or replacing those of SignUpForm.
func (o *Org) SignUp(fields ...JSON) *Customer {
	o.T.Helper()
	form := SignUpForm(fields...)
	c := o.CustomerFrom(o.Anonymous().Post("/api/v1/auth/register", form).Is(http.StatusCreated))
	c.Email, _ = form["email"].(string)
	c.Phone, _ = form["phone"].(string)
	return c
}

// CustomerFrom returns the customer whose tokens a response holds.
func (o *Org) CustomerFrom(tokens *Response) *Customer {
	client := o.As(tokens.Text("access_token"))
	client.OrgID = ""
	return &Customer{Client: client, ID: tokens.Text("customer_id"), RefreshToken: tokens.Text("refresh_token")}
}

// LogIn tries an email address or a phone number with Password.
func (o *Org) LogIn(address string) *Response {
	o.T.Helper()
	field := "email"
	if !strings.Contains(address, "@") {
		field = "phone"
	}
	return o.Anonymous().Post("/api/v1/auth/login", JSON{field: address, "password": Password})
}

// UUID returns the customer's ID.
func (c *Customer) UUID() uuid.UUID { return uuid.MustParse(c.ID) }

// Link returns the relationship to the customer.
func (c *Customer) Link() Link { return To("customer", "customers", c.ID) }

// Staff is a logged-in staff member.
type Staff struct {
	Client
	ID, Email string
}

// Staff adds a staff member, confined to the given outlets if there are any, and logs them in.
func (o *Org) Staff(role actor.Role, outletIDs ...string) *Staff {
	o.T.Helper()
	email := Email()
	id := o.Create("staff", JSON{
		"name": "The " + string(role), "role": role, "email": email, "password": Password, "outlet_ids": outletIDs,
	})
	login := o.Anonymous().Post("/api/v1/auth/staff/login", JSON{"email": email, "password": Password}).
		Is(http.StatusOK)
	return &Staff{Client: o.As(login.Text("access_token")), ID: id, Email: email}
}

// Link is a to-one relationship in a JSON:API request.
type Link struct{ name, typ, id string }

// To returns a Link.
func To(name, typ, id string) Link { return Link{name, typ, id} }

// Document returns the body of a JSON:API create or update.
func Document(typ string, attributes JSON, links ...Link) JSON {
	relationships := JSON{}
	for _, link := range links {
		relationships[link.name] = JSON{"data": JSON{"type": link.typ, "id": link.id}}
	}
	return JSON{"data": JSON{"type": typ, "attributes": attributes, "relationships": relationships}}
}

// TryCreate posts a resource to the admin API.
func (c Client) TryCreate(typ string, attributes JSON, links ...Link) *Response {
	c.T.Helper()
	return c.Post("/api/v1/"+typ, Document(typ, attributes, links...))
}

// Create adds a resource through the admin API, and returns its ID.
func (c Client) Create(typ string, attributes JSON, links ...Link) string {
	c.T.Helper()
	return c.TryCreate(typ, attributes, links...).Is(http.StatusCreated).Text("data.id")
}

// Update patches a resource through the admin API.
func (c Client) Update(typ, id string, attributes JSON, links ...Link) *Response {
	c.T.Helper()
	return c.Patch("/api/v1/"+typ+"/"+id, Document(typ, attributes, links...))
}

// Messages returns what the mailbox holds for an address, newest first.
func (o *Org) Messages(to string) []gjson.Result {
	o.T.Helper()
	return o.Get("/api/v1/mailbox?to=" + url.QueryEscape(to)).Is(http.StatusOK).Get("messages").Array()
}

// AwaitMessage returns the text of the newest message to an address that contains a phrase.
func (o *Org) AwaitMessage(to, phrase string) (text string) {
	o.T.Helper()
	Eventually(o.T, fmt.Sprintf("a message with %q", phrase), func() bool {
		for _, message := range o.Messages(to) {
			text = message.Get("text").String()
			if strings.Contains(text, phrase) {
				return true
			}
		}
		return false
	})
	return text
}

var code = regexp.MustCompile(`\b[0-9]{6,8}\b`)

// CodeIn returns the one-time code in a message's text.
func CodeIn(text string) string { return code.FindString(text) }

// CodeAfter runs an action that sends a code to an address, and returns that code.
func (o *Org) CodeAfter(to string, action func()) string {
	o.T.Helper()
	codes := func() (found []string) {
		for _, message := range o.Messages(to) {
			if code := CodeIn(message.Get("text").String()); code != "" {
				found = append(found, code)
			}
		}
		return found
	}
	before := len(codes())
	action()
	Eventually(o.T, "a code", func() bool { return len(codes()) > before })
	return codes()[0]
}

// Verify makes an email address or a phone number the customer's verified one, through the mobile API.
func (o *Org) Verify(c *Customer, address string) {
	o.T.Helper()
	medium, field := "email", &c.Email
	if !strings.Contains(address, "@") {
		medium, field = "phone", &c.Phone
	}
	path := "/api/mobile/v1/profile/" + medium
	otp := o.CodeAfter(address, func() { c.Put(path, JSON{"new_" + medium: address}).Is(http.StatusOK) })
	c.Post(path+"/verify", JSON{"otp": otp}).Is(http.StatusOK)
	*field = address
}

// AwaitErasure waits for an erasure to complete, and returns it.
func (o *Org) AwaitErasure(id string) (erasure *Response) {
	o.T.Helper()
	Eventually(o.T, "the erasure", func() bool {
		erasure = o.Get("/api/v1/erasures/" + id).Is(http.StatusOK)
		return erasure.Text("data.attributes.status") == "completed"
	})
	return erasure
}

// Erase erases a customer at once, as an admin, and returns the completed erasure.
func (o *Org) Erase(customerID string) *Response {
	o.T.Helper()
	return o.AwaitErasure(o.Create("erasures", JSON{"immediate": true}, To("customer", "customers", customerID)))
}

// Export returns a customer's export.
func (c *Customer) Export() *Response {
	c.T.Helper()
	link := c.Post("/api/mobile/v1/profile/export", nil).Text("data.download_url")
	require.NotEmpty(c.T, link)
	var download *Response
	Eventually(c.T, "the export", func() bool {
		download = c.As("").Get(link)
		return download.Status != http.StatusConflict
	})
	return download.Is(http.StatusOK)
}

// SilenceBookings switches the messages about bookings off, for a test that counts other messages.
func (o *Org) SilenceBookings() {
	o.T.Helper()
	o.Update("booking-settings", o.OrgID, JSON{"messages": false, "reminder_hours": 0}).Is(http.StatusOK)
}
