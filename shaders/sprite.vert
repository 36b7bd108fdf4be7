// A rectangle of text or legend, pixel for pixel.

uniform vec4 corners;  // left, top, right and bottom, in clip space

out vec2 uv;

void main() {
    uv = vec2(gl_VertexID % 2, gl_VertexID / 2);
    gl_Position = vec4(mix(corners.xy, corners.zw, uv), 0.0, 1.0);
}
