-- +goose Up
ALTER TABLE orders
    ADD written_off bigint NOT NULL DEFAULT 0,
    DROP CONSTRAINT orders_status_check,
    ADD CONSTRAINT orders_status_check CHECK (status IN ('open', 'paid', 'refunded', 'cancelled', 'written_off'));

CREATE TABLE write_offs (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid,
    pseudonym     uuid,
    customer_code bigint NOT NULL,
    order_id      uuid NOT NULL,
    amount        bigint NOT NULL CHECK (amount <> 0), -- negative if a write-off is taken back
    vat           bigint NOT NULL,
    reason        bytea, -- sealed
    created_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, order_id) REFERENCES orders
);
CREATE INDEX write_offs_customer ON write_offs (org_id, customer_id);
CREATE INDEX write_offs_order ON write_offs (org_id, order_id);
CREATE INDEX write_offs_time ON write_offs (org_id, created_at);
CALL protect_by_customer('write_offs', kept => true);
CALL make_append_only('write_offs');
