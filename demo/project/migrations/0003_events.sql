CREATE TYPE event_kind AS ENUM ('page_view', 'search', 'add_to_cart', 'checkout', 'sign_in');

CREATE TABLE events (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  customer_id bigint REFERENCES customers ON DELETE SET NULL,
  kind event_kind NOT NULL,
  payload jsonb NOT NULL,
  experiments text[] NOT NULL DEFAULT '{}',
  occurred_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX events_customer_id_idx ON events (customer_id);
