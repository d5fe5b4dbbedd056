DROP TABLE products, customers;
DROP TYPE customer_tier;
