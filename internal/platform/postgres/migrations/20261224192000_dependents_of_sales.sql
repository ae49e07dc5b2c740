-- What depends on a sale: the coming bookings of a pass or a membership, and the child whom a pass is bought for.

-- +goose Up
CREATE INDEX bookings_membership ON bookings (org_id, membership_id, starts_at)
    WHERE membership_id IS NOT NULL AND status = 'booked';
CREATE INDEX bookings_pass ON bookings (org_id, pass_id, starts_at) WHERE pass_id IS NOT NULL AND status = 'booked';

-- It is set only until the order is paid, and has no foreign key, so that it never holds up a merge.
ALTER TABLE orders ADD COLUMN recipient_id uuid;
CREATE INDEX orders_recipient ON orders (org_id, recipient_id) WHERE recipient_id IS NOT NULL;
