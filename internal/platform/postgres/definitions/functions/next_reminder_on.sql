-- The day of an open invoice's next reminder: the first of the schedule's days after the last one, or null.
CREATE OR REPLACE FUNCTION next_reminder_on(due_on date, reminded_on date, schedule jsonb) RETURNS date
LANGUAGE sql IMMUTABLE AS $$
    SELECT min(due_on + days::int) FROM jsonb_array_elements_text(schedule) days
    WHERE due_on + days::int > coalesce(reminded_on, due_on)
$$;
