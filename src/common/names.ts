/** A name of dots alone could not stand in a URL's path. */
export const NAME_PATTERN = /^(?!\.+$)[A-Za-z0-9._-]{1,128}$/;
export const NAME_RULE = 'use 1 to 128 letters, digits, ".", "_" and "-"';
