-- +goose Up
CREATE TABLE class_series (
    org_id        uuid NOT NULL REFERENCES organisations,
    id            uuid NOT NULL,
    service_id    uuid NOT NULL,
    outlet_id     uuid,
    instructor_id uuid,
    weekday       integer NOT NULL CHECK (weekday BETWEEN 1 AND 7), -- 1 is Monday
    start_time    text NOT NULL, -- HH:MM on the organisation's clocks
    minutes       integer NOT NULL,
    capacity      integer, -- null: no limit
    starts_on     date NOT NULL,
    ends_on       date, -- null: open-ended
    planned_until date NOT NULL, -- the Monday of the first week that has no class yet
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, outlet_id) REFERENCES outlets,
    FOREIGN KEY (org_id, instructor_id) REFERENCES staff
);
CREATE INDEX class_series_open ON class_series (org_id, planned_until) WHERE ends_on IS NULL;
CALL protect_by_role('class_series', '{admin}', '{manager,front_desk,instructor}');
CREATE POLICY managers ON class_series
    USING (actor_role() = 'manager' AND (actor_outlets() = '{}' OR outlet_id = ANY (actor_outlets())));

CREATE TABLE holidays (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    outlet_id  uuid, -- null: everywhere
    name       text NOT NULL,
    starts_on  date NOT NULL,
    ends_on    date NOT NULL, -- its last day
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, outlet_id) REFERENCES outlets
);
CALL protect_by_role('holidays', '{admin}', '{manager,front_desk,instructor}');
CREATE POLICY managers ON holidays
    USING (actor_role() = 'manager' AND (actor_outlets() = '{}' OR outlet_id = ANY (actor_outlets())));

ALTER TABLE classes
    ADD series_id    uuid,
    ADD series_week  date, -- the Monday of the week that it stands for, wherever it has been moved
    ADD cancelled_at timestamptz,
    ADD FOREIGN KEY (org_id, series_id) REFERENCES class_series;
CREATE UNIQUE INDEX classes_series ON classes (org_id, series_id, series_week) WHERE series_id IS NOT NULL;

ALTER TABLE bookings
    ADD imported       boolean NOT NULL DEFAULT false,
    ADD walk_in        boolean NOT NULL DEFAULT false,
    ADD rescheduled    boolean NOT NULL DEFAULT false,
    ADD cancelled_late boolean NOT NULL DEFAULT false,
    ADD revision       integer NOT NULL DEFAULT 0,
    ADD fee_order_id   uuid,
    ADD FOREIGN KEY (org_id, fee_order_id) REFERENCES orders;
CREATE INDEX bookings_fee ON bookings (org_id, fee_order_id) WHERE fee_order_id IS NOT NULL;

CREATE TABLE booking_settings (
    org_id                uuid NOT NULL REFERENCES organisations,
    id                    uuid NOT NULL CHECK (id = org_id),
    messages              boolean NOT NULL DEFAULT false,
    reminder_hours        integer NOT NULL DEFAULT 0, -- 0 for no reminder
    waiting_list          boolean NOT NULL DEFAULT false,
    waiting_cutoff_hours  integer NOT NULL DEFAULT 2,
    late_cancellation_fee bigint NOT NULL DEFAULT 0,
    no_show_fee           bigint NOT NULL DEFAULT 0,
    waiver_required       boolean NOT NULL DEFAULT false,
    created_at            timestamptz NOT NULL,
    updated_at            timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
-- An organisation without a row is a new one, which has messages, reminders and waiting lists.
INSERT INTO booking_settings (org_id, id, created_at, updated_at) SELECT id, id, now(), now() FROM organisations;
CALL protect_by_role('booking_settings', '{admin}');

CREATE TABLE booking_reminders (
    org_id     uuid NOT NULL,
    booking_id uuid NOT NULL,
    due_at     timestamptz, -- null once it has been queued
    message_id uuid,
    PRIMARY KEY (org_id, booking_id),
    FOREIGN KEY (org_id, booking_id) REFERENCES bookings ON DELETE CASCADE
);
CREATE INDEX booking_reminders_due ON booking_reminders (org_id, due_at);
CALL protect_by_role('booking_reminders', '{}');

CREATE TABLE waiting_entries (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    class_id    uuid NOT NULL,
    customer_id uuid NOT NULL,
    payer_id    uuid NOT NULL,
    booking_id  uuid,
    turn        integer NOT NULL, -- rises within a class
    status      text NOT NULL CHECK (status IN ('waiting', 'booked', 'withdrawn', 'expired')),
    charge_card boolean NOT NULL,
    offered_at  timestamptz, -- since when a free place has been held until this entry is tried
    closes_at   timestamptz NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, class_id, turn),
    -- A process of the release before deletes these without knowing this table.
    FOREIGN KEY (org_id, class_id) REFERENCES classes ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers ON DELETE CASCADE,
    FOREIGN KEY (org_id, payer_id) REFERENCES customers ON DELETE CASCADE,
    FOREIGN KEY (org_id, booking_id) REFERENCES bookings ON DELETE CASCADE
);
CREATE UNIQUE INDEX waiting_entries_open ON waiting_entries (org_id, class_id, customer_id) WHERE status = 'waiting';
CREATE INDEX waiting_entries_customer ON waiting_entries (org_id, customer_id);
CREATE INDEX waiting_entries_payer ON waiting_entries (org_id, payer_id);
CREATE INDEX waiting_entries_booking ON waiting_entries (org_id, booking_id) WHERE booking_id IS NOT NULL;
CALL protect_by_customer('waiting_entries');
