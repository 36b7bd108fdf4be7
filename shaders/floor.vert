// A square of ground, drawn as a strip of four corners with no vertex data.

uniform mat4 clip_from_ground;  // The ground's unit is one cell.
uniform float reach;
uniform vec2 middle;

out vec2 ground;

void main() {
    ground = middle + reach * (2.0 * vec2(gl_VertexID % 2, gl_VertexID / 2) - 1.0);
    gl_Position = clip_from_ground * vec4(ground.x, 0.0, ground.y, 1.0);
}
