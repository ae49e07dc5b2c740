-- What is sold, what customers hold, and how it was paid. Erasure keeps these rows under a pseudonym.

-- +goose Up
-- Gapless numbers: a row is locked until the transaction that took a number ends, and rolls back with it.
CREATE TABLE counters (
    org_id uuid NOT NULL REFERENCES organisations,
    name   text NOT NULL,
    value  bigint NOT NULL,
    PRIMARY KEY (org_id, name)
);
CALL protect_by_role('counters', '{}');

CREATE TABLE customer_codes (
    org_id      uuid NOT NULL,
    code        bigint NOT NULL,
    customer_id uuid NOT NULL,
    PRIMARY KEY (org_id, code),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX customer_codes_customer ON customer_codes (org_id, customer_id, code);
CALL protect_by_customer('customer_codes');

CREATE TABLE products (
    org_id                    uuid NOT NULL REFERENCES organisations,
    id                        uuid NOT NULL,
    external_id               text NOT NULL,
    name                      text NOT NULL,
    active                    boolean NOT NULL,
    kind                      text NOT NULL CHECK (kind IN ('pass', 'membership', 'gift_card', 'goods')),
    price                     bigint NOT NULL CHECK (price >= 0),
    vat_rate                  integer, -- null: the organisation's
    tags                      text[] NOT NULL,
    share_family              boolean NOT NULL,
    share_guests              boolean NOT NULL,
    credits                   integer NOT NULL,
    validity_days             integer NOT NULL,
    max_extension_days        integer,
    interval_unit             text NOT NULL,
    interval_count            integer NOT NULL,
    max_pause_days            integer,
    requires_delivery_address boolean NOT NULL,
    created_at                timestamptz NOT NULL,
    updated_at                timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX products_external_id ON products (org_id, external_id) WHERE external_id <> '';
CALL protect_by_role('products', '{admin,manager}', '{front_desk,instructor,customer}');

CREATE TABLE memberships (
    org_id          uuid NOT NULL,
    id              uuid NOT NULL,
    customer_id     uuid,
    pseudonym       uuid,
    product_id      uuid NOT NULL,
    next_product_id uuid,
    status          text NOT NULL CHECK (status IN ('pending', 'active', 'paused', 'past_due', 'suspended', 'cancelled')),
    collection      text NOT NULL,
    price           bigint NOT NULL,
    interval_unit   text NOT NULL,
    interval_count  integer NOT NULL,
    starts_on       date NOT NULL,
    anchor          date NOT NULL, -- periods are counted from here, so that a short month moves no later one
    cycle           integer NOT NULL,
    period_from     date,
    period_days     integer NOT NULL,
    renews_on       date NOT NULL,
    auto_renew      boolean NOT NULL,
    pauses          jsonb NOT NULL,
    dunning         jsonb NOT NULL,
    ended_at        timestamptz,
    end_reason      text NOT NULL,
    created_at      timestamptz NOT NULL,
    updated_at      timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, product_id) REFERENCES products,
    FOREIGN KEY (org_id, next_product_id) REFERENCES products
);
CREATE INDEX memberships_customer ON memberships (org_id, customer_id, id);
CREATE INDEX memberships_status ON memberships (org_id, status, id);
CALL protect_by_customer('memberships', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON memberships FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE orders (
    org_id           uuid NOT NULL,
    id               uuid NOT NULL,
    customer_id      uuid,
    pseudonym        uuid,
    customer_code    bigint NOT NULL,
    product_id       uuid,
    service_id       uuid,
    membership_id    uuid,
    item             text NOT NULL, -- the product's or service's name at the time
    period_from      date,
    period_to        date,
    quantity         integer NOT NULL,
    total            bigint NOT NULL CHECK (total >= 0),
    vat_rate         integer NOT NULL,
    paid             bigint NOT NULL,
    refunded         bigint NOT NULL,
    currency         text NOT NULL,
    status           text NOT NULL CHECK (status IN ('open', 'paid', 'refunded', 'cancelled')),
    description      text NOT NULL,
    delivery_address text NOT NULL,
    due_on           date,
    paid_at          timestamptz,
    created_at       timestamptz NOT NULL,
    updated_at       timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, product_id) REFERENCES products,
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, membership_id) REFERENCES memberships
);
CREATE INDEX orders_customer ON orders (org_id, customer_id, id);
CREATE INDEX orders_membership ON orders (org_id, membership_id, id) WHERE membership_id IS NOT NULL;
CREATE INDEX orders_open ON orders (org_id, id) WHERE status = 'open';
CALL protect_by_customer('orders', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE passes (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid,
    pseudonym     uuid,
    product_id    uuid NOT NULL,
    order_id      uuid,
    credits_total integer NOT NULL,
    credits_used  integer NOT NULL CHECK (credits_used >= 0),
    credits_left  integer NOT NULL CHECK (credits_left >= 0),
    expires_on    date, -- the last day of use
    extended_days integer NOT NULL,
    status        text NOT NULL CHECK (status IN ('active', 'expired', 'revoked')),
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, product_id) REFERENCES products,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX passes_customer ON passes (org_id, customer_id, id);
CREATE UNIQUE INDEX passes_order ON passes (org_id, order_id) WHERE order_id IS NOT NULL;
CREATE INDEX passes_expiry ON passes (org_id, expires_on) WHERE status = 'active';
CALL protect_by_customer('passes', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON passes FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE pass_entries (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    pass_id     uuid NOT NULL,
    booking_id  uuid,
    credits     integer NOT NULL CHECK (credits <> 0),
    reason      text NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, pass_id) REFERENCES passes
);
CREATE INDEX pass_entries_customer ON pass_entries (org_id, customer_id, id);
CREATE INDEX pass_entries_pass ON pass_entries (org_id, pass_id, id);
CALL protect_by_customer('pass_entries', kept => true);
CALL make_append_only('pass_entries');

CREATE TABLE gift_cards (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    customer_id uuid, -- the buyer; whoever has the code may spend it
    pseudonym   uuid,
    order_id    uuid,
    code_hash   bytea NOT NULL,
    code        bytea NOT NULL, -- wrapped
    amount      bigint NOT NULL,
    balance     bigint NOT NULL CHECK (balance >= 0),
    breakage    bigint NOT NULL,
    expires_on  date,
    status      text NOT NULL CHECK (status IN ('active', 'expired', 'revoked')),
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, code_hash),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX gift_cards_customer ON gift_cards (org_id, customer_id, id);
CREATE UNIQUE INDEX gift_cards_order ON gift_cards (org_id, order_id) WHERE order_id IS NOT NULL;
CREATE INDEX gift_cards_expiry ON gift_cards (org_id, expires_on) WHERE status = 'active';
CALL protect_by_customer('gift_cards', kept => true);

CREATE TABLE gift_card_entries (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    gift_card_id uuid NOT NULL,
    amount       bigint NOT NULL CHECK (amount <> 0),
    reason       text NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, gift_card_id) REFERENCES gift_cards
);
CREATE INDEX gift_card_entries_card ON gift_card_entries (org_id, gift_card_id, id);
CREATE INDEX gift_card_entries_time ON gift_card_entries (org_id, created_at);
CALL protect_by_role('gift_card_entries', '{}', '{admin,manager,front_desk}');
CALL make_append_only('gift_card_entries');

CREATE TABLE stripe_customers (
    org_id      uuid NOT NULL,
    provider_id text NOT NULL,
    customer_id uuid NOT NULL,
    PRIMARY KEY (org_id, provider_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX stripe_customers_customer ON stripe_customers (org_id, customer_id);
CALL protect_by_customer('stripe_customers');
CREATE TRIGGER live_customer BEFORE INSERT ON stripe_customers FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE payment_methods (
    org_id            uuid NOT NULL,
    id                uuid NOT NULL,
    customer_id       uuid NOT NULL,
    status            text NOT NULL CHECK (status IN ('pending', 'active', 'declined')),
    type              text NOT NULL,
    brand             text NOT NULL,
    last4             text NOT NULL,
    expires           text NOT NULL,
    setup_id          text NOT NULL,
    provider_id       text NOT NULL,
    provider_customer text NOT NULL,
    chosen_at         timestamptz, -- the method chosen last is the default
    created_at        timestamptz NOT NULL,
    updated_at        timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX payment_methods_customer ON payment_methods (org_id, customer_id, id);
CREATE INDEX payment_methods_setup ON payment_methods (org_id, setup_id);
CALL protect_by_customer('payment_methods');
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON payment_methods FOR EACH ROW EXECUTE FUNCTION require_live_customer();

ALTER TABLE payments
    ADD method            text NOT NULL DEFAULT 'cash',
    ADD customer_code     bigint NOT NULL DEFAULT 0,
    ADD order_id          uuid,
    ADD gift_card_id      uuid,
    ADD payment_method_id uuid, -- no foreign key: the method may be removed
    ADD provider_id       text NOT NULL DEFAULT '',
    ADD client_secret     bytea, -- sealed; there while Stripe waits for the customer
    ADD failure           text NOT NULL DEFAULT '',
    ADD expires_at        timestamptz,
    ADD completed_at      timestamptz,
    ADD FOREIGN KEY (org_id, order_id) REFERENCES orders,
    ADD FOREIGN KEY (org_id, gift_card_id) REFERENCES gift_cards;
CREATE INDEX payments_order ON payments (org_id, order_id, id) WHERE order_id IS NOT NULL;
CREATE INDEX payments_provider ON payments (org_id, provider_id) WHERE provider_id <> '';
CREATE INDEX payments_time ON payments (org_id, completed_at);

CREATE TABLE refunds (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid,
    pseudonym    uuid,
    payment_id   uuid NOT NULL,
    order_id     uuid,
    amount       bigint NOT NULL CHECK (amount > 0),
    method       text NOT NULL,
    chargeback   boolean NOT NULL,
    status       text NOT NULL CHECK (status IN ('pending', 'completed', 'failed')),
    reason       text NOT NULL,
    provider_id  text NOT NULL,
    completed_at timestamptz,
    failed_at    timestamptz,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, payment_id) REFERENCES payments,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX refunds_customer ON refunds (org_id, customer_id, id);
CREATE INDEX refunds_payment ON refunds (org_id, payment_id);
CREATE INDEX refunds_order ON refunds (org_id, order_id) WHERE order_id IS NOT NULL;
CALL protect_by_customer('refunds', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON refunds FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE invoices (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid,
    pseudonym     uuid,
    customer_code bigint NOT NULL,
    order_id      uuid NOT NULL,
    kind          text NOT NULL CHECK (kind IN ('invoice', 'credit_note')),
    serial        bigint NOT NULL,
    number        text NOT NULL,
    corrects      text NOT NULL, -- the number of the invoice that a credit note corrects
    issued_on     date NOT NULL,
    due_on        date,
    total         bigint NOT NULL CHECK (total > 0),
    vat_rate      integer NOT NULL,
    vat           bigint NOT NULL,
    currency      text NOT NULL,
    language      text NOT NULL,
    issuer        jsonb NOT NULL,
    recipient     bytea, -- sealed
    created_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, number),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX invoices_customer ON invoices (org_id, customer_id, id);
CREATE INDEX invoices_order ON invoices (org_id, order_id);
CREATE UNIQUE INDEX invoices_one_per_order ON invoices (org_id, order_id) WHERE kind = 'invoice';
CREATE INDEX invoices_day ON invoices (org_id, issued_on);
CALL protect_by_customer('invoices', kept => true);
CALL make_append_only('invoices');

ALTER TABLE bookings
    ADD pass_id       uuid,
    ADD membership_id uuid,
    ADD order_id      uuid,
    ADD returned_at   timestamptz, -- when its credit or money was given back
    ADD FOREIGN KEY (org_id, pass_id) REFERENCES passes,
    ADD FOREIGN KEY (org_id, membership_id) REFERENCES memberships,
    ADD FOREIGN KEY (org_id, order_id) REFERENCES orders;
CREATE INDEX bookings_order ON bookings (org_id, order_id) WHERE order_id IS NOT NULL;

-- What an outside system still has to delete. A row goes when that system has confirmed.
CREATE TABLE outside_deletions (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    system     text NOT NULL,
    reference  text NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('outside_deletions', '{}', '{admin}');
