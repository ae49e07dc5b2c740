-- The organisation's colour and logo, pictures for mail, and what providers report of their block lists.

-- +goose Up
ALTER TABLE organisations ADD colour text NOT NULL DEFAULT '', ADD logo jsonb;

CREATE TABLE images (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    logo       boolean NOT NULL,
    width      integer NOT NULL,
    height     integer NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX images_logo ON images (org_id) WHERE logo;
CALL protect_by_role('images', '{admin,manager}', '{front_desk}');

-- Apart from their descriptions, so that a list reads no files.
CREATE TABLE image_files (
    org_id  uuid NOT NULL,
    id      uuid NOT NULL,
    content bytea NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, id) REFERENCES images ON DELETE CASCADE
);
CALL protect_by_role('image_files', '{admin,manager}');

ALTER TABLE messages ADD blocklisted_at timestamptz;
