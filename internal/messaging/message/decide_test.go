package message

import (
	"errors"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// fakeHistory answers the gate's look-ups from its fields, and notes them.
type fakeHistory struct {
	state        consent.State
	isSuppressed bool
	marketing    []time.Time // when each earlier marketing message was sent
	failure      error
	lookups      int
}

func (h *fakeHistory) consents(uuid.UUID) (consent.State, error) {
	h.lookups++
	return h.state, h.failure
}

func (h *fakeHistory) suppressed(Channel, string, Class) (bool, error) {
	h.lookups++
	return h.isSuppressed, h.failure
}

func (h *fakeHistory) marketingSince(_, _ uuid.UUID, since time.Time) (int64, error) {
	h.lookups++
	var count int64
	for _, sentAt := range h.marketing {
		if sentAt.After(since) {
			count++
		}
	}
	return count, h.failure
}

func (*fakeHistory) guardianHasIt(*Message) (bool, error) { return false, nil }

// testTime is 22:00 in Zurich, and 16:00 in New York.
var testTime = time.Date(2026, time.January, 15, 21, 0, 0, 0, time.UTC)

// A given changes the starting point: a customer in Zurich who has an address and has decided nothing.
type given func(*admission, *fakeHistory)

func atTheGate(class Class, channel Channel, givens ...given) (*admission, *fakeHistory) {
	a := &admission{
		Message:  &Message{Class: class, Channel: channel, ExpiresAt: testTime.Add(time.Hour)},
		content:  Content{To: "an address"},
		org:      &org.Organisation{Timezone: "Europe/Zurich"},
		customer: &customer.Customer{},
	}
	h := &fakeHistory{state: consent.State{}}
	for _, change := range givens {
		change(a, h)
	}
	return a, h
}

func agrees(purpose consent.Purpose) given {
	return func(_ *admission, h *fakeHistory) { h.state[purpose] = true }
}

func refuses(purpose consent.Purpose) given {
	return func(_ *admission, h *fakeHistory) { h.state[purpose] = false }
}

func about(topic customer.Topic) given {
	return func(a *admission, _ *fakeHistory) { a.Topic = topic }
}

func turnedOff(topic customer.Topic) given {
	return func(a *admission, _ *fakeHistory) {
		a.customer.Preferences.Notifications = map[customer.Topic]bool{topic: false}
	}
}

func quiet(from, until string) given {
	return func(a *admission, _ *fakeHistory) {
		a.org.Messaging.QuietHours = &org.QuietHours{From: from, Until: until}
	}
}

// twoAWeek sets a frequency cap, and says how many days ago the earlier marketing was sent.
func twoAWeek(daysAgo ...int) given {
	return func(a *admission, h *fakeHistory) {
		a.org.Messaging.FrequencyCap = &org.FrequencyCap{Messages: 2, Days: 7}
		for _, days := range daysAgo {
			h.marketing = append(h.marketing, testTime.AddDate(0, 0, -days))
		}
	}
}

func expired(a *admission, _ *fakeHistory)    { a.ExpiresAt = testTime }
func erased(a *admission, _ *fakeHistory)     { a.customer.DeletedAt = &testTime }
func farewell(a *admission, _ *fakeHistory)   { a.Template = "erasure_immediate" }
func noRecord(a *admission, _ *fakeHistory)   { a.customer = nil }
func noAddress(a *admission, _ *fakeHistory)  { a.content.To = "" }
func aCode(a *admission, _ *fakeHistory)      { a.secrets = Values{codeName: "123456"} }
func inBatch(a *admission, _ *fakeHistory)    { a.BatchID = new(uuid.New()) }
func inNewYork(a *admission, _ *fakeHistory)  { a.customer.Timezone = "America/New_York" }
func suppressed(_ *admission, h *fakeHistory) { h.isSuppressed = true }

func TestTheGateDecides(t *testing.T) {
	t.Parallel()
	sent := decision{}
	dropped := func(reason Reason) decision { return decision{reason: reason} }
	held := func(wait time.Duration) decision { return decision{reason: QuietHours, wait: wait} }
	optedIn, night := agrees(consent.Marketing), quiet("21:00", "08:00")
	check := func(name string, want decision, class Class, channel Channel, givens ...given) {
		t.Run(name, func(t *testing.T) {
			a, h := atTheGate(class, channel, givens...)
			got, err := a.decide(testTime, h)
			require.NoError(t, err)
			assert.Equal(t, want, got)
		})
	}

	// Class and consent.
	check("security needs no consent", sent, Security, SMS, refuses(consent.SMS))
	check("security reaches someone without a record", sent, Security, Email, noRecord)
	check("internal needs no consent", sent, Internal, SMS, noRecord)
	check("transactional needs a record", dropped(NoConsent), Transactional, Email, noRecord)
	check("transactional mail needs no consent", sent, Transactional, Email, refuses(consent.Email))
	check("marketing is off by default", dropped(NoConsent), Marketing, Email)
	check("marketing with consent", sent, Marketing, Email, optedIn)
	check("marketing withdrawn", dropped(NoConsent), Marketing, Email, refuses(consent.Marketing))
	check("opt-in not confirmed", dropped(NoConsent), Marketing, Email, optedIn, refuses(consent.MarketingConfirmed))
	check("a batch needs no newsletter consent", sent, Marketing, Email, optedIn, inBatch)
	noNewsletter := refuses(consent.Newsletter)
	check("a refused newsletter stops a batch", dropped(NoConsent), Marketing, Email, optedIn, inBatch, noNewsletter)
	check("a refused newsletter stops no single message", sent, Marketing, Email, optedIn, noNewsletter)
	check("a refused newsletter stops no notice", sent, Transactional, Push, inBatch, noNewsletter)

	// Channel.
	check("SMS is off by default", dropped(NoConsent), Transactional, SMS)
	check("SMS with consent", sent, Transactional, SMS, agrees(consent.SMS))
	check("SMS consent is not for WhatsApp", dropped(NoConsent), Transactional, WhatsApp, agrees(consent.SMS))
	check("push is on by default and needs no address", sent, Transactional, Push, noAddress)
	check("push turned off", dropped(NoConsent), Transactional, Push, refuses(consent.Push))
	check("marketing SMS needs the channel", dropped(NoConsent), Marketing, SMS, optedIn)
	check("marketing SMS needs marketing", dropped(NoConsent), Marketing, SMS, agrees(consent.SMS))
	check("marketing SMS with both", sent, Marketing, SMS, optedIn, agrees(consent.SMS))
	check("marketing mail turned off", dropped(NoConsent), Marketing, Email, optedIn, refuses(consent.Email))
	check("no address", dropped(NoAddress), Security, Email, noAddress)

	// Topic.
	scans, offers := customer.ScanResults, customer.PromotionalOffers
	check("a topic is on by default", sent, Transactional, Email, about(scans))
	check("a topic turned off", dropped(TopicOff), Transactional, Email, about(scans), turnedOff(scans))
	check("another topic turned off", sent, Transactional, Email, about(scans), turnedOff(offers))
	check("offers are off by default", dropped(TopicOff), Marketing, Email, optedIn, about(offers))
	check("offers turned off stop all marketing", dropped(TopicOff), Marketing, Email, optedIn, turnedOff(offers))
	check("security cannot be turned off", sent, Security, Email, about(scans), turnedOff(scans))

	// Suppression.
	check("a suppressed address gets no notice", dropped(Suppressed), Transactional, Email, suppressed)
	check("a suppressed address gets no alert", dropped(Suppressed), Security, Email, suppressed)
	check("a suppressed address gets a code", sent, Security, Email, suppressed, aCode)
	check("suppression is not for push", sent, Transactional, Push, suppressed)
	check("consent comes before suppression", dropped(NoConsent), Marketing, Email, suppressed)

	// Erasure and expiry.
	check("an erased customer gets no code", dropped(Erased), Security, Email, erased, aCode)
	check("erasure outranks consent", dropped(Erased), Marketing, Email, erased, optedIn)
	check("an erased customer gets the confirmation", sent, Security, Email, erased, farewell)
	check("a message expires on time", dropped(Expired), Security, Email, expired, aCode)

	// Quiet hours.
	check("marketing waits for the morning", held(10*time.Hour), Marketing, Email, optedIn, night)
	check("quiet hours follow the customer's clock", sent, Marketing, Email, optedIn, night, inNewYork)
	check("quiet hours include their start", held(time.Hour), Marketing, Email, optedIn, quiet("22:00", "23:00"))
	check("quiet hours exclude their end", sent, Marketing, Email, optedIn, quiet("20:00", "22:00"))
	check("before the quiet hours", sent, Marketing, Email, optedIn, quiet("23:00", "08:00"))
	check("quiet hours hold no notice", sent, Transactional, Email, night)
	check("what has no consent does not wait", dropped(NoConsent), Marketing, Email, night)

	// Frequency cap.
	check("under the cap", sent, Marketing, Email, optedIn, twoAWeek(1))
	check("at the cap", dropped(FrequencyCap), Marketing, Email, optedIn, twoAWeek(1, 6))
	check("older messages do not count", sent, Marketing, Email, optedIn, twoAWeek(1, 8))
	check("the cap stops no notice", sent, Transactional, Email, twoAWeek(1, 2))
	check("the cap is counted after the wait", held(10*time.Hour), Marketing, Email, optedIn, night, twoAWeek(1, 2))
}

func TestACodeIsDecidedWithoutALookUp(t *testing.T) {
	t.Parallel()
	a, h := atTheGate(Security, SMS, aCode)
	_, err := a.decide(testTime, h)
	require.NoError(t, err)
	assert.Zero(t, h.lookups)
}

func TestAFailedLookUpIsAnErrorAndNoDecision(t *testing.T) {
	t.Parallel()
	for _, class := range []Class{Transactional, Marketing} {
		a, h := atTheGate(class, Email)
		h.failure = errors.New("no answer")
		_, err := a.decide(testTime, h)
		assert.ErrorIs(t, err, h.failure, class)
	}
}
