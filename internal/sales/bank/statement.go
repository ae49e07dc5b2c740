package bank

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/camt"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/turn"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Workflow matches the transfers of one statement.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "MatchBankStatement", Queue: outbox.Bulk}

// Stage is where a statement stands.
type Stage string

// The stages.
const (
	Matching  Stage = "matching"
	Completed Stage = "completed"
)

// Statement is one upload: a file from the bank, or a ZIP of them. The file itself is not kept.
type Statement struct {
	ID        uuid.UUID              `json:"-"`
	Accounts  postgres.Array[string] `json:"accounts"`
	FirstDay  date.Date              `json:"first_day"`
	LastDay   date.Date              `json:"last_day"`
	Status    Stage                  `json:"status" enum:"matching,completed"`
	Added     int                    `json:"added" doc:"Transfers that no file has shown before"`
	Known     int                    `json:"known" doc:"Transfers that one has"`
	Skipped   int                    `json:"skipped" doc:"The business's own payments, and entries that are not booked yet"`
	CreatedAt time.Time              `json:"created_at"`
	UpdatedAt time.Time              `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Statement) TableName() string { return "bank_statements" }

var statements = audit.Rows[Statement]{
	Entity: "bank_statement", Missing: fault.New(fault.NotFound, "Bank statement not found"),
	IDs: func(s *Statement) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

// Statements lists them, newest first.
var Statements = postgres.Ordered[Statement]("id DESC")

// Tally counts a statement's transfers by where they stand now.
type Tally struct {
	Unmatched int   `json:"unmatched" doc:"Not looked at yet"`
	Matched   int   `json:"matched"`
	Waiting   int   `json:"waiting"`
	Amount    int64 `json:"matched_amount" doc:"In minor units, less reversals"`
	ToWallets int64 `json:"to_wallets" doc:"The part of that which was not owed"`
}

// Tally returns the statement's.
func (s *Statement) Tally(tx *postgres.Tx) (*Tally, error) {
	return postgres.One[Tally](tx.Raw(`
		SELECT count(*) FILTER (WHERE status = 'new') AS unmatched, count(*) FILTER (WHERE status = 'waiting') AS waiting,
			count(*) FILTER (WHERE booked) AS matched, coalesce(sum(amount) FILTER (WHERE booked), 0)::bigint AS amount,
			coalesce(sum(to_wallet), 0)::bigint AS to_wallets
		FROM bank_transfers, LATERAL (SELECT coalesce(customer_id, pseudonym) IS NOT NULL AS booked) b
		WHERE statement_id = ?`, s.ID), postgres.ErrNoRow)
}

// Service holds the operations.
type Service struct {
	DB       *postgres.DB
	Checkout *checkout.Service
}

// Reading a large file takes much memory and a whole core.
var readers = turn.Queue{Size: 2, Spare: 1}

// Upload stores what is new in a bank's file, starts its matching, and waits a moment for that to end.
func (s Service) Upload(ctx context.Context, file io.Reader) (uuid.UUID, error) {
	giveBack, err := readers.Take(ctx, 1, 30*time.Second)
	if err != nil {
		return uuid.Nil, err
	}
	id, err := s.store(ctx, file)
	giveBack()
	if err != nil {
		return uuid.Nil, err
	}
	_, _ = s.DB.Await(ctx, func(tx *postgres.Tx) (bool, error) { // it is stored, whatever comes of waiting
		statement, err := statements.Get(tx, id)
		return err == nil && statement.Status == Completed, err
	})
	return id, nil
}

func (s Service) store(ctx context.Context, file io.Reader) (uuid.UUID, error) {
	content, err := io.ReadAll(io.LimitReader(file, camt.MaxSize+1))
	if _, cutOff := errors.AsType[*http.MaxBytesError](err); cutOff {
		return uuid.Nil, camt.ErrTooLarge
	}
	if err != nil {
		return uuid.Nil, fault.Field("file", "The file is damaged or cut short. Download it again")
	}
	read, err := camt.Read(content)
	if err != nil {
		return uuid.Nil, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
		statement := &Statement{ID: postgres.NewID(), Status: Matching}
		return statement.ID, tx.AsSystem(func() error { return statement.takeIn(tx, read) })
	})
}

// subject keeps uploads, matching and what staff do with transfers from crossing.
const subject = "bank transfers"

func (s *Statement) takeIn(tx *postgres.Tx, read []camt.Statement) error {
	if err := tx.Serialise(subject); err != nil {
		return err
	}
	if err := s.check(tx, read); err != nil {
		return err
	}
	seen, err := loadJournal(tx, s.FirstDay, s.LastDay)
	if err != nil {
		return err
	}
	for _, part := range read {
		incoming := slices.DeleteFunc(slices.Clone(part.Items), func(item camt.Item) bool {
			return item.Amount == 0 || item.Amount < 0 && !item.Reversal
		})
		s.Skipped += part.Unbooked + len(part.Items) - len(incoming)
		s.Known += len(incoming)
		seen.add(tx.Keys, part.Kind, incoming)
	}
	s.Added = len(seen.added)
	s.Known -= s.Added
	if s.Added == 0 {
		s.Status = Completed
	}
	if err := statements.Create(tx, s); err != nil {
		return fmt.Errorf("store the statement: %w", err)
	}
	if err := seen.store(tx, s.ID); err != nil || s.Added == 0 {
		return err
	}
	return Workflow.Start(tx, s.ID, uuid.Nil, outbox.RefTo(tx, s.ID))
}

// check refuses what is not about the organisation's account, and notes the accounts and days of the rest.
func (s *Statement) check(tx *postgres.Tx, read []camt.Statement) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	own, err := ownAccounts(tx)
	if err != nil {
		return err
	}
	for _, part := range read {
		if slices.ContainsFunc(part.Aliases, func(alias string) bool { return slices.Contains(own, alias) }) {
			own = append(own, part.IBAN)
		}
	}
	for _, part := range read {
		if !slices.Contains(own, part.IBAN) {
			return fault.Field("file",
				"The file is for the account %s, but yours is %s. If both are yours, add it in the billing settings",
				part.IBAN, own[0])
		}
		if part.Currency != "" && part.Currency != o.Currency {
			return fault.Field("file", "The file is in %s, but your currency is %s", part.Currency, o.Currency)
		}
		if !slices.Contains(s.Accounts, part.IBAN) {
			s.Accounts = append(s.Accounts, part.IBAN)
		}
		for _, item := range part.Items {
			s.FirstDay, s.LastDay = min(cmp.Or(s.FirstDay, item.Day), item.Day), max(s.LastDay, item.Day)
		}
	}
	return nil
}

// ownAccounts returns the accounts of the settings, and those that earlier files have shown to be the same.
func ownAccounts(tx *postgres.Tx) ([]string, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the billing settings: %w", err)
	}
	earlier, err := postgres.Values[string](tx.Raw("SELECT DISTINCT unnest(accounts) FROM bank_statements"))
	if err != nil {
		return nil, fmt.Errorf("list the earlier accounts: %w", err)
	}
	own := append([]string{settings.IBAN, settings.StatementIBAN}, earlier...)
	if own = slices.DeleteFunc(own, func(iban string) bool { return iban == "" }); len(own) == 0 {
		return nil, fault.Field("file", "Enter your IBAN in the billing settings first")
	}
	return own, nil
}
