-- For rows that belong to the customer in customer_id: they are visible to whoever sees that customer.
-- Business records (kept => true) stay visible to staff while and after the customer is erased.
CREATE OR REPLACE PROCEDURE protect_by_customer(tbl regclass, kept boolean DEFAULT false)
LANGUAGE plpgsql AS $$
BEGIN
    CALL confine(tbl);
    EXECUTE format($policy$CREATE POLICY customer ON %s USING (CASE
        WHEN actor_role() = 'system' THEN true
        WHEN actor_role() = 'customer' THEN customer_id = actor_id() OR customer_id IN (SELECT actor_dependents())
        WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
        WHEN %s THEN false
        ELSE (SELECT actor_outlets()) = '{}' OR customer_id IS NULL OR at_actor_outlets(customer_id)
    END)$policy$, tbl, CASE WHEN kept THEN 'false' ELSE 'customer_id IN (SELECT hidden_customers())' END);
END $$;
