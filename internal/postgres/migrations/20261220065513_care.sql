-- What staff keep about a customer besides the record itself.

-- +goose Up
-- +goose StatementBegin
CREATE TABLE identifiers (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    code        text NOT NULL,
    type        text NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT identifiers_code UNIQUE (org_id, code),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX identifiers_customer ON identifiers (org_id, customer_id);
CALL protect_by_customer('identifiers');

CREATE TABLE communities (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    name        text NOT NULL,
    description text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('communities', '{admin,manager}', '{front_desk}');

CREATE TABLE community_members (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    community_id uuid NOT NULL,
    customer_id  uuid NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT community_members_once UNIQUE (org_id, customer_id, community_id),
    FOREIGN KEY (org_id, community_id) REFERENCES communities ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX community_members_community ON community_members (org_id, community_id);
CALL protect_by_customer('community_members');

CREATE TABLE households (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL, -- the head, who is also a member
    name        text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX households_head ON households (org_id, customer_id);
CALL protect_by_customer('households');

CREATE TABLE household_members (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    household_id uuid NOT NULL,
    customer_id  uuid NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT household_members_once UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, household_id) REFERENCES households ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX household_members_household ON household_members (org_id, household_id);
CALL protect_by_customer('household_members');

CREATE TABLE notes (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    author_id   uuid, -- null if an API key wrote it
    visibility  text NOT NULL CHECK (visibility IN ('staff_only', 'instructor_visible')),
    pinned      boolean NOT NULL,
    body        bytea NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, author_id) REFERENCES staff
);
CREATE INDEX notes_customer ON notes (org_id, customer_id);
CALL protect_by_customer('notes');
CREATE POLICY staff_only ON notes AS RESTRICTIVE USING (actor_role() <> 'customer');

CREATE TABLE health_records (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid NOT NULL,
    injury_flag   boolean NOT NULL,
    medical_notes bytea,
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_customer('health_records');

CREATE TABLE documents (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    field_id     uuid,
    kind         text NOT NULL CHECK (kind IN ('waiver', 'medical', 'attachment')),
    status       text NOT NULL,
    filename     bytea,
    content_type text NOT NULL,
    size         bigint NOT NULL,
    sha256       text NOT NULL,
    object_key   text NOT NULL, -- stays in the first customer's folder after a merge
    expires_at   timestamptz,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, field_id) REFERENCES custom_fields
);
CREATE INDEX documents_customer ON documents (org_id, customer_id);
CALL protect_by_customer('documents');
CREATE POLICY staff_only ON documents AS RESTRICTIVE USING (actor_role() <> 'customer');

CREATE TABLE reviews (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    booking_id  uuid,
    service_id  uuid,
    staff_id    uuid,
    rating      integer CHECK (rating BETWEEN 1 AND 5),
    nps         integer CHECK (nps BETWEEN 0 AND 10),
    comment     text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT reviews_booking UNIQUE (org_id, booking_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, booking_id) REFERENCES bookings,
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, staff_id) REFERENCES staff
);
CREATE INDEX reviews_customer ON reviews (org_id, customer_id);
CALL protect_by_customer('reviews');

CREATE TABLE invitations (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    medium       text NOT NULL,
    address_hash bytea NOT NULL, -- keyed; the link stops working when the record's address changes
    expires_at   timestamptz NOT NULL,
    accepted_at  timestamptz,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX invitations_customer ON invitations (org_id, customer_id);
CALL protect_by_customer('invitations');

CREATE TABLE terms (
    org_id           uuid NOT NULL REFERENCES organisations,
    id               uuid NOT NULL,
    kind             text NOT NULL CHECK (kind IN ('terms', 'waiver')),
    version          text NOT NULL,
    title            text NOT NULL,
    body             text NOT NULL,
    sha256           text NOT NULL,
    requires_consent boolean NOT NULL, -- false for a correction, after which earlier acceptances still hold
    created_at       timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT terms_version UNIQUE (org_id, kind, version)
);
CALL protect_by_role('terms', '{admin}', '{manager,front_desk,customer}');
CALL make_append_only('terms');

-- The current texts that each customer has yet to accept.
CREATE VIEW outstanding_terms WITH (security_invoker) AS
SELECT c.org_id, c.id AS customer_id, t.id AS terms_id
FROM customers c JOIN terms t ON t.org_id = c.org_id
WHERE NOT EXISTS (SELECT FROM terms newer WHERE (newer.org_id, newer.kind) = (t.org_id, t.kind) AND newer.id > t.id)
  AND NOT coalesce((
    SELECT d.granted AND d.version IN (
        SELECT a.version FROM terms a WHERE (a.org_id, a.kind) = (t.org_id, t.kind) AND NOT EXISTS (
            SELECT FROM terms n WHERE (n.org_id, n.kind) = (a.org_id, a.kind) AND n.id > a.id AND n.requires_consent))
    FROM consents d WHERE (d.org_id, d.customer_id, d.purpose) = (c.org_id, c.id, t.kind)
    ORDER BY d.decided_at DESC, d.id DESC LIMIT 1), false);

-- Bookings that have begun and were neither cancelled nor missed.
CREATE VIEW visits WITH (security_invoker) AS
SELECT org_id, customer_id, starts_at FROM bookings WHERE status NOT IN ('cancelled', 'no_show');

-- All that an instructor sees of customers. Unlike the views above this one reads with its owner's
-- rights, so it applies the policies itself.
CREATE VIEW roster WITH (security_barrier) AS
SELECT b.org_id, b.id, b.class_id, b.starts_at, b.status, btrim(c.first_name || ' ' || c.last_name) AS name,
       coalesce(h.injury_flag, false) AS injury_flag
FROM bookings b
JOIN customers c ON (c.org_id, c.id) = (b.org_id, b.customer_id)
LEFT JOIN classes k ON (k.org_id, k.id) = (b.org_id, b.class_id)
LEFT JOIN health_records h ON (h.org_id, h.customer_id) = (c.org_id, c.id)
WHERE b.org_id = current_org() AND b.status <> 'cancelled' AND c.deleted_at IS NULL AND CASE
    WHEN actor_role() = 'instructor' THEN actor_id() = CASE WHEN k.id IS NULL THEN b.staff_id ELSE k.instructor_id END
    WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
    ELSE actor_outlets() = '{}' OR c.outlet_ids = '{}' OR c.outlet_ids && actor_outlets()
END;
GRANT SELECT ON outstanding_terms, visits, roster TO kith_app;

-- Under row-level security no trigram index is used, so this applies the policy of customers itself.
-- It ranks only the first matches that it finds, best kind first: an exact address or code, whole
-- words, parts of words, and, if no whole words match, similar ones. With complete it adds all others.
ALTER TABLE customers ALTER search SET STATISTICS 300;
CREATE FUNCTION search_customers(query text, words text[], exact_email text, exact_phone text, complete boolean)
RETURNS TABLE (found_id uuid, rank integer) LANGUAGE plpgsql SECURITY DEFINER ROWS 50
SET search_path = public, pg_temp SET enable_seqscan = on SET enable_indexscan = on AS $$
DECLARE
    cap CONSTANT integer := 250; -- more than the largest page
    pick CONSTANT text := 'SELECT array_agg(id), array_agg((%s)::integer) FROM (SELECT id, search FROM customers WHERE %s AND %s AND id <> ALL ($1) LIMIT $2) first';
    scope text := format('org_id = %L AND deleted_at IS NULL', current_org());
    whole text; starts text; parts text; alike text; likeness text; blurry boolean;
    ids uuid[]; ranks integer[]; more_ids uuid[]; more_ranks integer[];
BEGIN
    IF actor_role() NOT IN ('admin', 'manager', 'front_desk', 'system') OR current_org() IS NULL THEN
        RETURN;
    END IF;
    IF actor_outlets() <> '{}' THEN
        scope := scope || format(' AND (outlet_ids = ''{}'' OR outlet_ids && %L)', actor_outlets());
    END IF;

    ids := array(
        SELECT id FROM customers WHERE org_id = current_org() AND email = exact_email AND email <> ''
        UNION SELECT id FROM customers WHERE org_id = current_org() AND phone = exact_phone AND phone <> ''
        UNION SELECT id FROM customers WHERE org_id = current_org() AND external_id = query AND external_id <> ''
        UNION SELECT customer_id FROM identifiers WHERE org_id = current_org() AND code = query);
    ranks := array(SELECT 0 FROM unnest(ids));
    IF exact_email <> '' AND ids <> '{}' THEN
        RETURN QUERY SELECT * FROM unnest(ids, ranks);
        RETURN;
    END IF;

    SELECT string_agg(format('search LIKE %L', '% ' || plain || ' %'), ' AND '),
           string_agg(format('search LIKE %L', '% ' || plain || '%'), ' AND '),
           string_agg(part, ' AND '),
           string_agg(CASE WHEN blurs THEN format('%L <%% search', word) ELSE part END, ' AND '),
           string_agg(format('word_similarity(%L, search)', word), ' * ') FILTER (WHERE blurs),
           bool_or(blurs)
    INTO whole, starts, parts, alike, likeness, blurry
    FROM unnest(words) given, fold(given) word, regexp_replace(word, '([%_\\])', '\\\1', 'g') plain,
        -- One or two letters make trigrams only at the start of a word.
        format('search LIKE %L', CASE WHEN word ~ '^[a-z0-9]{1,2}$' THEN '% ' ELSE '%' END || plain || '%') part,
        LATERAL (SELECT word ~ '^[a-z][a-z''-]{3,}$' AS blurs) b;

    EXECUTE format(pick, '1000', scope, whole) INTO more_ids, more_ranks USING ids, cap;
    ids := ids || more_ids; ranks := ranks || more_ranks;
    blurry := blurry AND ids = '{}';
    IF cardinality(ids) < cap THEN
        EXECUTE format(pick, format('CASE WHEN %s THEN 2000 ELSE 3000 END', starts), scope, parts) INTO more_ids, more_ranks USING ids, cap - cardinality(ids);
        ids := ids || more_ids; ranks := ranks || more_ranks;
    END IF;
    blurry := blurry AND cardinality(ids) < cap;
    IF blurry THEN
        -- The planner takes similarity for cheap, and would compute it for row after row.
        PERFORM set_config('enable_seqscan', 'off', true), set_config('enable_indexscan', 'off', true),
            set_config('pg_trgm.word_similarity_threshold', '0.5', true);
        EXECUTE format(pick, format('5000 - 1000 * %s', likeness), scope, alike) INTO more_ids, more_ranks USING ids, cap - cardinality(ids);
        ids := ids || more_ids; ranks := ranks || more_ranks;
    END IF;

    RETURN QUERY SELECT * FROM unnest(ids, ranks);
    IF complete AND cardinality(ids) >= cap THEN
        RETURN QUERY EXECUTE format('SELECT id, 9000 FROM customers WHERE %s AND %s AND id <> ALL ($1)', scope, CASE WHEN blurry THEN alike ELSE parts END) USING ids;
    END IF;
END $$;
-- +goose StatementEnd
