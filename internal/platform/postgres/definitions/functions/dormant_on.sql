-- The day on which a customer will have had nothing to do with the organisation for so many months, or 'infinity'.
-- A family stays or goes together: guardians count their dependents' dealings, and a dependent who has no login goes
-- only with their last guardian.
CREATE OR REPLACE FUNCTION dormant_on(org uuid, customer uuid, zone text, months integer) RETURNS date
LANGUAGE plpgsql STABLE COST 1000 AS $$
BEGIN
    IF EXISTS (SELECT FROM guardianships g
        JOIN customers c ON (c.org_id, c.id) = (g.org_id, g.customer_id)
        JOIN customers guardian ON (guardian.org_id, guardian.id) = (g.org_id, g.guardian_id)
        WHERE g.org_id = org AND g.customer_id = customer
            AND c.kind = 'dependent' AND c.account_id IS NULL AND guardian.deleted_at IS NULL)
    THEN
        RETURN 'infinity';
    END IF;
    RETURN (greatest(last_dealings_at(org, customer), (
        SELECT max(last_dealings_at(org, customer_id)) FROM guardianships WHERE org_id = org AND guardian_id = customer
    )) AT TIME ZONE zone)::date + make_interval(months => months);
END $$;
