-- +goose Up
CREATE TABLE billing_settings (
    org_id                 uuid NOT NULL REFERENCES organisations,
    id                     uuid NOT NULL CHECK (id = org_id),
    pay_with_account       boolean NOT NULL,
    account_limit          bigint NOT NULL,
    cancellation_hours     integer NOT NULL,
    retry_days             jsonb NOT NULL,
    suspend_after_failures integer NOT NULL,
    alert_email            text NOT NULL,
    vat_rate               integer NOT NULL,
    vat_number             text NOT NULL,
    payment_days           integer NOT NULL,
    iban                   text NOT NULL,
    creditor               jsonb NOT NULL,
    books                  jsonb NOT NULL,
    stripe_publishable_key text NOT NULL,
    stripe_secret_key      bytea, -- wrapped, like the next
    stripe_webhook_secret  bytea,
    created_at             timestamptz NOT NULL,
    updated_at             timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('billing_settings', '{admin}');

-- A balance is the sum of its entries and is stored nowhere, so the two cannot differ.
CREATE TABLE wallet_transactions (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    amount      bigint NOT NULL CHECK (amount <> 0),
    reason      text NOT NULL,
    note        bytea,
    source_id   uuid, -- the payment, refund or gift card behind the entry
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX wallet_transactions_customer ON wallet_transactions (org_id, customer_id, id) INCLUDE (amount);
CREATE INDEX wallet_transactions_time ON wallet_transactions (org_id, created_at);
CALL protect_by_customer('wallet_transactions', kept => true);
CALL make_append_only('wallet_transactions');
CREATE TRIGGER live_customer BEFORE INSERT ON wallet_transactions FOR EACH ROW EXECUTE FUNCTION require_live_customer();
