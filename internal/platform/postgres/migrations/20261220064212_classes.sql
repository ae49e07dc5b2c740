-- +goose Up
ALTER TABLE services
    ADD tags                      text[] NOT NULL DEFAULT '{}',
    ADD min_age                   integer,
    ADD max_age                   integer,
    ADD price                     bigint NOT NULL DEFAULT 0 CHECK (price >= 0), -- minor units
    ADD requires_delivery_address boolean NOT NULL DEFAULT false;

CREATE TABLE classes (
    org_id        uuid NOT NULL REFERENCES organisations,
    id            uuid NOT NULL,
    service_id    uuid NOT NULL,
    outlet_id     uuid,
    instructor_id uuid,
    starts_at     timestamptz NOT NULL,
    ends_at       timestamptz NOT NULL,
    capacity      integer, -- null: no limit
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, outlet_id) REFERENCES outlets,
    FOREIGN KEY (org_id, instructor_id) REFERENCES staff
);
CREATE INDEX classes_start ON classes (org_id, starts_at);
CREATE INDEX classes_instructor ON classes (org_id, instructor_id, starts_at);
CALL protect_by_role('classes', '{admin}', '{manager,front_desk,instructor,customer}');
CREATE POLICY managers ON classes USING (actor_role() = 'manager' AND (actor_outlets() = '{}' OR outlet_id = ANY (actor_outlets())));

ALTER TABLE bookings ADD class_id uuid, ADD CONSTRAINT bookings_class_exists FOREIGN KEY (org_id, class_id) REFERENCES classes;
CREATE INDEX bookings_class ON bookings (org_id, class_id) WHERE class_id IS NOT NULL;

CREATE TABLE addresses (
    org_id         uuid NOT NULL,
    id             uuid NOT NULL,
    customer_id    uuid NOT NULL,
    street_address text NOT NULL,
    city           text NOT NULL,
    state          text NOT NULL,
    zip_code       text NOT NULL,
    country_code   text NOT NULL,
    created_at     timestamptz NOT NULL,
    updated_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_customer('addresses');
