CREATE TYPE customer_tier AS ENUM ('standard', 'plus', 'business');

CREATE TABLE customers (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text NOT NULL,
  email text NOT NULL CHECK (email LIKE '%_@_%'),
  tier customer_tier NOT NULL DEFAULT 'standard',
  country char(2) NOT NULL,
  newsletter boolean NOT NULL DEFAULT false,
  birthday date,
  preferences jsonb NOT NULL DEFAULT '{}',
  notes text,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE products (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  sku varchar(16) NOT NULL UNIQUE,
  name text NOT NULL,
  price numeric(10, 2) NOT NULL CHECK (price >= 0),
  tags text[] NOT NULL DEFAULT '{}',
  attributes jsonb NOT NULL DEFAULT '{}',
  active boolean NOT NULL DEFAULT true,
  image_digest bytea
);
