import { z } from "zod";

export const MIN_PASSWORD_LENGTH = 12;

export const emailAddress = z
  .string()
  .trim()
  .toLowerCase()
  .max(254)
  .pipe(z.email("expected an email address"));

export const newPassword = z
  .string()
  .min(MIN_PASSWORD_LENGTH, `a password has at least ${MIN_PASSWORD_LENGTH} characters`)
  .max(128, "a password has at most 128 characters");
