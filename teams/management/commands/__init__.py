"""The commands `createowner`, `createkey` and `resetpassword`."""
