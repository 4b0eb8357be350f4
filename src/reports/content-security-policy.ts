/** A page may style itself and do nothing else. The charts are inline SVG, whose text carries `style` attributes. */
export const CONTENT_SECURITY_POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
