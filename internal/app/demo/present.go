package demo

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// regulars returns the customers who are members today.
func (s *studio) regulars() (ids []uuid.UUID) {
	for i := range s.memberships {
		if s.memberships[i].Status == membership.Active {
			ids = append(ids, *s.memberships[i].CustomerID)
		}
	}
	return ids
}

// lookAfter adds what the front desk knows about a few regulars, a child, and a record that was made twice.
func (s *studio) lookAfter() error {
	tx, regulars := s.tx, s.regulars()
	for i, body := range []string{"Prefers a place by the window.", "Asked about teacher training in spring.", "Brings colleagues on Thursdays.", "Has a mat in our locker."} {
		_, noteErr := note.Create(tx, regulars[i], note.Changes{Body: patch.To(body), Pinned: patch.To(i == 0)})
		_, walletErr := wallet.Adjust(tx, regulars[i], wallet.Draft{Amount: 50_00, Reason: wallet.TopUp})
		if err := fault.First(noteErr, walletErr); err != nil {
			return err
		}
	}
	twin := s.customers[population/2]
	_, healthErr := health.Set(tx, regulars[1], health.Changes{InjuryFlag: patch.To(true), MedicalNotes: patch.To("Left knee: no deep lunges.")})
	_, childErr := customer.Enter(tx, customer.Changes{FirstName: patch.To("Nino"), BirthDate: patch.To(string(s.org.Day(tx.Now.AddDate(-9, -2, 0))))}, regulars[:1])
	_, err := customer.Create(tx, customer.Changes{
		FirstName: patch.To(twin.FirstName), LastName: patch.To(twin.LastName), BirthDate: patch.To(string(twin.BirthDate)), Email: patch.To("work." + twin.Email),
	})
	return fault.First(healthErr, childErr, err)
}

// sell makes today's sales, with their invoices, and two years of gift cards.
func (s *studio) sell() error {
	for i, method := range []payment.Method{payment.Cash, payment.Bank, "invoice"} {
		_, err := s.checkout.Buy(s.tx, s.regulars()[i], checkout.Purchase{ProductID: &s.mat.ID, Form: checkout.Form{Payments: []checkout.Tender{{Method: method}}}})
		if err != nil {
			return err
		}
	}
	for age := 10; age < historyDays; age += 30 {
		card, err := giftcard.Issue(s.tx, giftcard.Draft{Amount: 100_00, CustomerID: new(pick(s, s.customers[:population/4]...).ID)})
		if err != nil {
			return err
		}
		issued := s.tx.Now.AddDate(0, 0, -age)
		err = s.tx.Direct(`WITH spent AS (INSERT INTO gift_card_entries (id, gift_card_id, amount, reason, created_at) VALUES ($1, $2, -$3::bigint, 'spent', $4))
			UPDATE gift_cards SET balance = balance - $3, created_at = $5, expires_on = $6 WHERE id = $2`,
			idAt(s.tx.Now), card.ID, pick[int64](s, 100_00, 100_00, 96_00, 64_00, 32_00), s.tx.Now, issued, s.org.Day(issued).AddDays(364))
		if err != nil {
			return err
		}
	}
	_, err := checkout.ExpireDue(s.tx)
	return err
}

// market adds segments, a challenge, and the automations. Those are off, so that trying Kith out sends
// nothing by itself, and have the journeys of a year in which they were on.
func (s *studio) market() error {
	tx := s.tx
	_, settleErr := facts.Settle(tx)
	_, badgeErr := loyalty.CreateBadge(tx, loyalty.BadgeChanges{Key: patch.To("regular"), Name: patch.To("Regular")})
	_, err := loyalty.CreateChallenge(tx, loyalty.ChallengeChanges{
		ListingChanges: named("Ten classes in sixty days"), ExpiresAt: patch.To(new(tx.Now.Add(60 * day))), Reward: patch.To(loyalty.Reward{Points: 200, Badge: "regular"}),
		Steps: patch.To([]loyalty.Step{{Name: "Come ten times", Event: "booking.checked_in", Count: 10}, {Name: "Tell us how it was", Event: "review.created"}}),
	})
	if err := fault.First(settleErr, badgeErr, err, automation.EnsurePresets(tx), tx.Direct(pastJourneys, tx.Now)); err != nil {
		return err
	}
	member := segment.Compare("membership_status", segment.AnyOf, []string{"active"})
	for _, example := range []struct {
		name string
		rule []segment.Rule
	}{
		{"Active members", []segment.Rule{member}},
		{"At risk", []segment.Rule{segment.Compare("churn_score", segment.AtLeast, facts.AtRisk), segment.Compare("last_visit", segment.WithinDays, 120)}},
		{"New this month", []segment.Rule{segment.Compare("first_visit", segment.WithinDays, 30)}},
		{"Promoters", []segment.Rule{segment.Compare("nps", segment.AtLeast, 9)}},
		{"Ready for a membership", []segment.Rule{segment.Compare("spend", segment.AtLeast, 500_00), segment.Compare("last_visit", segment.WithinDays, 30), {Not: &member}}},
		{"Yin in Zürich", []segment.Rule{segment.Compare("class_tags", segment.AnyOf, []string{"Yin"}), segment.Compare("city", segment.AnyOf, []string{"Zürich"})}},
	} {
		created, err := segment.Create(tx, segment.Changes{Name: patch.To(example.name), Definition: &segment.Rule{And: example.rule}})
		if err != nil {
			return err
		}
		if err := segment.RefreshSettled(tx, created.ID); err != nil {
			return err
		}
	}
	return nil
}

// pastJourneys welcomes the last year's newcomers, and writes to those who stayed away for a month. An
// ID is made from that of the booking, so that it sorts by time.
const pastJourneys = `
	WITH spaced AS (SELECT id, customer_id, created_at, starts_at, lag(id) OVER history AS previous, lead(created_at) OVER history AS rebooked
		FROM bookings WINDOW history AS (PARTITION BY customer_id ORDER BY id)),
	entered AS (SELECT (left(s.id::text, 24) || left(md5(s.id::text || preset), 12))::uuid AS id, customer_id, preset, at, rebooked FROM spaced s, LATERAL (
			SELECT 'welcome' AS preset, created_at AS at WHERE previous IS NULL
			UNION ALL SELECT 'win_back', starts_at + interval '30 days' WHERE coalesce(rebooked, 'infinity') > starts_at + interval '30 days') occasion
		WHERE at BETWEEN $1::timestamptz - interval '13 months' AND $1::timestamptz - interval '1 month'),
	sent AS (INSERT INTO messages (id, customer_id, channel, template, class, status, reason, expires_at, sent_at, delivered_at, created_at)
		SELECT id, customer_id, 'email', preset, 'marketing', 'sent', '', at, at, at, at FROM entered
		WHERE customer_id IN (SELECT customer_id FROM consents WHERE purpose = 'marketing' AND granted) RETURNING id)
	INSERT INTO journeys (id, automation_id, customer_id, occasion, since_id, definition, step, due_at, status, problem, message_ids, reviewed, converted_at, ended_at, created_at)
	SELECT e.id, a.id, customer_id, e.id::text, e.id, a.definition, jsonb_array_length(a.definition -> 'steps'), at, 'completed', '',
		array_remove(ARRAY[sent.id], NULL), false, CASE WHEN sent.id IS NOT NULL THEN rebooked END, at, at
	FROM entered e JOIN automations a USING (preset) LEFT JOIN sent ON sent.id = e.id`
