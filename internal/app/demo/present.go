package demo

import (
	"fmt"

	"github.com/google/uuid"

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

// addCareRecords adds what the front desk knows about a few regulars, a child, and a record that was made twice.
func (s *studio) addCareRecords() error {
	tx, regulars := s.tx, s.regulars()
	for i, body := range []string{
		"Prefers a place by the window.",
		"Asked about teacher training in spring.",
		"Brings colleagues on Thursdays.",
		"Has a mat in our locker.",
	} {
		_, err := note.Create(tx, regulars[i], note.Changes{Body: patch.To(body), Pinned: patch.To(i == 0)})
		if err != nil {
			return fmt.Errorf("add a note: %w", err)
		}
		_, err = wallet.Adjust(tx, regulars[i], wallet.Draft{Amount: 50_00, Reason: wallet.TopUp})
		if err != nil {
			return fmt.Errorf("top up a wallet: %w", err)
		}
	}
	injury := health.Changes{InjuryFlag: patch.To(true), MedicalNotes: patch.To("Left knee: no deep lunges.")}
	if _, err := health.Set(tx, regulars[1], injury); err != nil {
		return fmt.Errorf("add a health record: %w", err)
	}
	born := s.org.Day(tx.Now.AddDate(-9, -2, 0))
	child := customer.Changes{FirstName: patch.To("Nino"), BirthDate: patch.To(string(born))}
	if _, err := customer.Enter(tx, child, regulars[:1]); err != nil {
		return fmt.Errorf("add a child: %w", err)
	}
	original := s.customers[population/2]
	_, err := customer.Create(tx, customer.Changes{
		FirstName: patch.To(original.FirstName), LastName: patch.To(original.LastName),
		BirthDate: patch.To(string(original.BirthDate)), Email: patch.To("work." + original.Email),
	})
	if err != nil {
		return fmt.Errorf("add a duplicate: %w", err)
	}
	return nil
}

// addSales makes today's sales, with their invoices, and two years of gift cards.
func (s *studio) addSales() error {
	for i, method := range []payment.Method{payment.Cash, payment.Bank, "invoice"} {
		_, err := s.checkout.Buy(s.tx, s.regulars()[i], checkout.Purchase{
			ProductID: &s.mat.ID, Form: checkout.Form{Payments: []checkout.Tender{{Method: method}}},
		})
		if err != nil {
			return err
		}
	}
	for age := 10; age < historyDays; age += 30 {
		card, err := giftcard.Issue(s.tx, giftcard.Draft{
			Amount: 100_00, CustomerID: new(pick(s, s.customers[:population/4]...).ID),
		})
		if err != nil {
			return err
		}
		issued := s.tx.Now.AddDate(0, 0, -age)
		spent := pick[int64](s, 100_00, 100_00, 96_00, 64_00, 32_00)
		err = s.tx.Exec(`
			WITH spent AS (
				INSERT INTO gift_card_entries (id, gift_card_id, amount, reason, created_at)
				VALUES (?, ?, ?, 'spent', ?))
			UPDATE gift_cards SET balance = balance - ?, created_at = ?, expires_on = ? WHERE id = ?`,
			idAt(s.tx.Now), card.ID, -spent, s.tx.Now,
			spent, issued, s.org.Day(issued).AddDays(364), card.ID).Error
		if err != nil {
			return err
		}
	}
	_, err := checkout.ExpireDue(s.tx)
	return err
}

// addMarketing adds segments, a challenge, and the automations. Those are off, so that trying Kith out sends
// nothing by itself, and have the journeys of a year in which they were on.
func (s *studio) addMarketing() error {
	tx := s.tx
	if _, err := facts.Settle(tx); err != nil {
		return fmt.Errorf("settle the facts: %w", err)
	}
	_, err := loyalty.CreateBadge(tx, loyalty.BadgeChanges{Key: patch.To("regular"), Name: patch.To("Regular")})
	if err != nil {
		return fmt.Errorf("add a badge: %w", err)
	}
	_, err = loyalty.CreateChallenge(tx, loyalty.ChallengeChanges{
		ListingChanges: named("Ten classes in sixty days"),
		ExpiresAt:      patch.To(new(tx.Now.Add(60 * day))),
		Reward:         patch.To(loyalty.Reward{Points: 200, Badge: "regular"}),
		Steps: patch.To([]loyalty.Step{
			{Name: "Come ten times", Event: "booking.checked_in", Count: 10},
			{Name: "Tell us how it was", Event: "review.created"},
		}),
	})
	if err != nil {
		return fmt.Errorf("add a challenge: %w", err)
	}
	if err := automation.EnsurePresets(tx); err != nil {
		return fmt.Errorf("add the automations: %w", err)
	}
	if err := tx.Exec(pastJourneys, tx.Now, tx.Now).Error; err != nil {
		return fmt.Errorf("add past journeys: %w", err)
	}
	return s.addSegments()
}

func (s *studio) addSegments() error {
	tx := s.tx
	member := segment.Compare("membership_status", segment.AnyOf, []string{"active"})
	for _, example := range []struct {
		name string
		rule []segment.Rule
	}{
		{"Active members", []segment.Rule{member}},
		{
			"At risk", []segment.Rule{
				segment.Compare("churn_score", segment.AtLeast, facts.AtRisk),
				segment.Compare("last_visit", segment.WithinDays, 120),
			},
		},
		{"New this month", []segment.Rule{segment.Compare("first_visit", segment.WithinDays, 30)}},
		{"Promoters", []segment.Rule{segment.Compare("nps", segment.AtLeast, 9)}},
		{
			"Ready for a membership", []segment.Rule{
				segment.Compare("spend", segment.AtLeast, 500_00),
				segment.Compare("last_visit", segment.WithinDays, 30), {Not: &member},
			},
		},
		{
			"Yin in Zürich", []segment.Rule{
				segment.Compare("class_tags", segment.AnyOf, []string{"Yin"}),
				segment.Compare("city", segment.AnyOf, []string{"Zürich"}),
			},
		},
	} {
		created, err := segment.Create(tx, segment.Changes{
			Name: patch.To(example.name), Definition: &segment.Rule{And: example.rule},
		})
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
	WITH spaced AS (
		SELECT id, customer_id, created_at, starts_at,
			lag(id) OVER history AS previous, lead(created_at) OVER history AS rebooked
		FROM bookings WINDOW history AS (PARTITION BY customer_id ORDER BY id)),
	entered AS (
		SELECT (left(s.id::text, 24) || left(md5(s.id::text || preset), 12))::uuid AS id,
			customer_id, preset, at, rebooked
		FROM spaced s, LATERAL (
			SELECT 'welcome' AS preset, created_at AS at WHERE previous IS NULL
			UNION ALL
			SELECT 'win_back', starts_at + interval '30 days'
			WHERE coalesce(rebooked, 'infinity') > starts_at + interval '30 days') occasion
		WHERE at BETWEEN ?::timestamptz - interval '13 months' AND ?::timestamptz - interval '1 month'),
	sent AS (
		INSERT INTO messages
			(id, customer_id, channel, template, class, status, reason, expires_at, sent_at, delivered_at, created_at)
		SELECT id, customer_id, 'email', preset, 'marketing', 'sent', '', at, at, at, at FROM entered
		WHERE customer_id IN (SELECT customer_id FROM consents WHERE purpose = 'marketing' AND granted)
		RETURNING id)
	INSERT INTO journeys (
		id, automation_id, customer_id, occasion, since_id, definition, step, due_at, status, problem,
		message_ids, reviewed, converted_at, ended_at, created_at)
	SELECT e.id, a.id, customer_id, e.id::text, e.id, a.definition, jsonb_array_length(a.definition -> 'steps'),
		at, 'completed', '', array_remove(ARRAY[sent.id], NULL), false,
		CASE WHEN sent.id IS NOT NULL THEN rebooked END, at, at
	FROM entered e JOIN automations a USING (preset) LEFT JOIN sent ON sent.id = e.id`
