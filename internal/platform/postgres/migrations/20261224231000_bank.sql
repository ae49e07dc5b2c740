-- Bank statements, reminders of invoices, and the outlet of a sale.

-- +goose Up
CREATE TABLE bank_statements (
    org_id     uuid NOT NULL,
    id         uuid NOT NULL,
    accounts   text[] NOT NULL,
    first_day  date,
    last_day   date,
    status     text NOT NULL CHECK (status IN ('matching', 'completed')),
    added      integer NOT NULL,
    known      integer NOT NULL,
    skipped    integer NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX bank_statements_matching ON bank_statements (org_id) WHERE status = 'matching';
CALL protect_by_role('bank_statements', '{admin,manager}');

CREATE TABLE bank_transfers (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    statement_id uuid NOT NULL,
    customer_id  uuid,
    pseudonym    uuid,
    order_id     uuid,
    booked_on    date NOT NULL,
    amount       bigint NOT NULL CHECK (amount <> 0),
    entry_amount bigint NOT NULL,
    reference    text NOT NULL,
    collective   boolean NOT NULL,
    details      bytea, -- sealed: the payer's name and message
    sightings    jsonb NOT NULL,
    status       text NOT NULL CHECK (status IN ('new', 'matched', 'waiting', 'ignored', 'reversed', 'itemised')),
    problem      text NOT NULL,
    to_wallet    bigint NOT NULL,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, statement_id) REFERENCES bank_statements,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX bank_transfers_customer ON bank_transfers (org_id, customer_id) WHERE customer_id IS NOT NULL;
CREATE INDEX bank_transfers_day ON bank_transfers (org_id, booked_on);
CREATE INDEX bank_transfers_reference ON bank_transfers (org_id, reference, amount);
CREATE INDEX bank_transfers_statement ON bank_transfers (org_id, statement_id, status, id);
CREATE INDEX bank_transfers_waiting ON bank_transfers (org_id, id) WHERE status = 'waiting';
ALTER TABLE bank_transfers ALTER reference SET STATISTICS 0, ALTER sightings SET STATISTICS 0;
CALL protect_by_customer('bank_transfers', kept => true);

ALTER TABLE payments ADD transfer_id uuid;
CREATE INDEX payments_transfer ON payments (org_id, transfer_id) WHERE transfer_id IS NOT NULL;
CREATE INDEX refunds_time ON refunds (org_id, completed_at);
CREATE INDEX refunds_failed ON refunds (org_id, failed_at) WHERE failed_at IS NOT NULL;

ALTER TABLE orders ADD outlet_id uuid, ADD reminders integer NOT NULL DEFAULT 0, ADD reminded_on date;
CREATE INDEX orders_invoiced ON orders (org_id, due_on) WHERE status = 'open' AND due_on IS NOT NULL;

-- The trigger would refuse the orders of a customer who is being erased.
ALTER TABLE orders DISABLE TRIGGER live_customer;
UPDATE orders o SET outlet_id = c.outlet_ids[1] FROM customers c
WHERE (c.org_id, c.id) = (o.org_id, o.customer_id) AND cardinality(c.outlet_ids) = 1;
UPDATE orders o SET outlet_id = b.outlet_id FROM bookings b
WHERE (b.org_id, b.order_id) = (o.org_id, o.id) AND b.outlet_id IS NOT NULL;
ALTER TABLE orders ENABLE TRIGGER live_customer;

-- Organisations that exist keep what they have: no reminders, and charges to wallets on the revenue account. So each
-- needs its row of settings, which used to be made at their first change.
ALTER TABLE billing_settings
    ADD reminder_days jsonb NOT NULL DEFAULT '[]',
    ADD statement_iban text NOT NULL DEFAULT '',
    ADD pass_before_payment boolean NOT NULL DEFAULT false;
INSERT INTO billing_settings (org_id, id, pay_with_account, account_limit, cancellation_hours, retry_days,
    suspend_after_failures, alert_email, vat_rate, vat_number, payment_days, iban, creditor, books,
    stripe_publishable_key, created_at, updated_at)
SELECT id, id, false, 0, 0, '[3, 7, 14]', 3, '', 0, '', 30, '', '{}',
    '{"cash": 1000, "bank": 1020, "provider": 1090, "wallets": 2030, "gift_cards": 2031, "revenue": 3400,
      "breakage": 3680, "goodwill": 3800, "account_length": 4, "fiscal_year_start": 1}',
    '', now(), now()
FROM organisations ON CONFLICT DO NOTHING;
UPDATE billing_settings SET books = books || jsonb_build_object('other_income', books -> 'revenue');

-- What a customer has spent now counts a top-up when it is paid, and no longer when it is used.
CREATE TRIGGER facts_of_new AFTER INSERT ON wallet_transactions REFERENCING NEW TABLE AS changed
    FOR EACH STATEMENT EXECUTE FUNCTION mark_facts_stale();
UPDATE customer_facts SET stale_at = '-infinity' WHERE (org_id, customer_id) IN (
    SELECT org_id, customer_id FROM wallet_transactions UNION SELECT org_id, customer_id FROM refunds);
