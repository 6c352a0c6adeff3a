"""A shop as a subject: its runs on either engine, and what its times say of a warm-up."""
